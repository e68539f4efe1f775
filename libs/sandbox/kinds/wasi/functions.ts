import type { CallContext } from '../../guest/call-context';
import type { GuestMemory } from '../../guest/guest-memory';
import { exit } from '../../host/host';
import type { Bind } from '../guest-kind';
import { CLOCKS, Errno, poll, readClock, RESOLUTION_NS } from './poll';
import type { WASI_SIGNATURES } from './signatures';
import type { Stdio } from './stdio';

/** Parameters that are i64 arrive as bigints, but none of those is read. */
export type WasiFunction = (call: CallContext, a: number, b: number, c: number, d: number) => number;

const ARGUMENTS = [Buffer.from('function\0')];
const Rights = { read: 1n << 1n, write: 1n << 6n, setFlags: 1n << 3n, stat: 1n << 21n, poll: 1n << 27n };

export function bindWasi(bind: Bind, stdio: Stdio): WebAssembly.ModuleImports {
  return bind(wasiFunctions(stdio), Errno.fault);
}

/** WASI preview 1 with three streams, and no files or sockets. */
function wasiFunctions(stdio: Stdio): Record<keyof typeof WASI_SIGNATURES, WasiFunction> {
  const onStream =
    (errno: number): WasiFunction =>
    (_call, fd) =>
      stdio.isOpen(fd) ? errno : Errno.badDescriptor;
  const notDirectory = onStream(Errno.notDirectory);
  const notSeekable = onStream(Errno.notSeekable);
  const notSocket = onStream(Errno.notSocket);
  const notSupported = onStream(Errno.notSupported);

  return {
    args_sizes_get: ({ instance }, count, size) => writeSizes(instance.memory, ARGUMENTS, count, size),
    args_get: ({ instance }, pointers, text) => writeStrings(instance.memory, ARGUMENTS, pointers, text),
    environ_sizes_get: ({ instance, variables }, count, size) =>
      writeSizes(instance.memory, variables.blocks, count, size),
    environ_get: ({ instance, variables }, pointers, text) =>
      writeStrings(instance.memory, variables.blocks, pointers, text),

    clock_res_get({ instance }, id, result) {
      if (id >>> 0 >= CLOCKS) return Errno.invalid;
      instance.memory.setU64(result, RESOLUTION_NS);
      return Errno.ok;
    },
    clock_time_get({ instance, host }, id, _precision, result) {
      if (id >>> 0 >= CLOCKS) return Errno.invalid;
      instance.memory.setU64(result, readClock(host, id));
      return Errno.ok;
    },
    random_get({ instance, host }, pointer, length) {
      host.random(instance.memory.target(pointer, length >>> 0));
      return Errno.ok;
    },
    poll_oneoff: ({ instance, host }, subscriptionsPointer, events, count, countPointer) =>
      poll(instance.memory, host, stdio, [subscriptionsPointer, events, count, countPointer]),
    sched_yield: () => Errno.ok,
    proc_raise: () => Errno.notImplemented,
    proc_exit: (_call, code) => exit(code >>> 0),

    fd_read: (call, fd, vectors, count, total) => stdio.read(call, fd, vectors, count, total),
    fd_write: (call, fd, vectors, count, total) => stdio.write(call, fd, vectors, count, total),
    fd_close: (_call, fd) => stdio.close(fd),
    // The file type stays "unknown", as for a pipe. A terminal would make guests colour their logs.
    fd_fdstat_get({ instance: { memory } }, fd, result) {
      if (!stdio.isOpen(fd)) return Errno.badDescriptor;
      memory.target(result, 24).fill(0);
      const access = fd === 0 ? Rights.read : Rights.write;
      memory.setU64(result + 8, access | Rights.setFlags | Rights.stat | Rights.poll);
      return Errno.ok;
    },
    fd_filestat_get({ instance }, fd, result) {
      if (!stdio.isOpen(fd)) return Errno.badDescriptor;
      instance.memory.target(result, 64).fill(0);
      return Errno.ok;
    },
    fd_fdstat_set_flags: onStream(Errno.ok),
    fd_datasync: onStream(Errno.ok),
    fd_sync: onStream(Errno.ok),
    fd_prestat_get: () => Errno.badDescriptor,
    fd_prestat_dir_name: () => Errno.badDescriptor,

    fd_advise: notSeekable,
    fd_allocate: notSeekable,
    fd_pread: notSeekable,
    fd_pwrite: notSeekable,
    fd_seek: notSeekable,
    fd_tell: notSeekable,
    fd_fdstat_set_rights: notSupported,
    fd_filestat_set_size: notSupported,
    fd_filestat_set_times: notSupported,
    fd_renumber: notSupported,
    fd_readdir: notDirectory,
    path_create_directory: notDirectory,
    path_filestat_get: notDirectory,
    path_filestat_set_times: notDirectory,
    path_link: notDirectory,
    path_open: notDirectory,
    path_readlink: notDirectory,
    path_remove_directory: notDirectory,
    path_rename: notDirectory,
    path_symlink: (call, _target, _length, fd) => notDirectory(call, fd, 0, 0, 0),
    path_unlink_file: notDirectory,
    sock_accept: notSocket,
    sock_recv: notSocket,
    sock_send: notSocket,
    sock_shutdown: notSocket,
  };
}

/** Where each NUL-ended string starts once the blocks are joined, and the size of them all. */
function measure(blocks: Buffer[]): { starts: number[]; size: number } {
  const starts: number[] = [];
  let size = 0;
  for (const block of blocks) {
    for (let at = 0; at < block.length; at = block.indexOf(0, at) + 1) starts.push(size + at);
    size += block.length;
  }
  return { starts, size };
}

function writeSizes(
  memory: GuestMemory,
  blocks: Buffer[],
  countPointer: number,
  sizePointer: number,
): number {
  const { starts, size } = measure(blocks);
  memory.setU32(countPointer, starts.length);
  memory.setU32(sizePointer, size);
  return Errno.ok;
}

function writeStrings(memory: GuestMemory, blocks: Buffer[], pointers: number, text: number): number {
  let at = text;
  for (const block of blocks) {
    memory.target(at, block.length).set(block);
    at += block.length;
  }
  measure(blocks).starts.forEach((start, index) => memory.setU32(pointers + 4 * index, text + start));
  return Errno.ok;
}
