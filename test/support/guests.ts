import { wat } from './wat';

const escaped = (text: string) =>
  [...Buffer.from(text)].map((byte) => `\\${byte.toString(16).padStart(2, '0')}`).join('');

/** Where `command` puts its text, and where `$read` puts the input. */
export const TEXT = 1024;
export const INPUT = 65536;

/**
 * A WASI command that runs `body`. It may call `$write (fd, address, length)`, `$read` (all the input, giving
 * its length), `$printEnvironment (fd)`, `$sleep (ms)`, `$exit (code)`, `$random` and `$clock`, and has the local `$n`.
 */
export function command(body: string, text = '') {
  const wasi = (name: string, as: string, type: string) =>
    `(import "wasi_snapshot_preview1" "${name}" (func $${as} ${type}))`;
  const four = '(param i32 i32 i32 i32) (result i32)';
  const two = '(param i32 i32) (result i32)';
  return wat(`(module
    ${wasi('fd_write', 'fd_write', four)} ${wasi('fd_read', 'fd_read', four)} ${wasi('poll_oneoff', 'poll', four)}
    ${wasi('environ_sizes_get', 'sizes', two)} ${wasi('environ_get', 'environ', two)} ${wasi('random_get', 'random', two)}
    ${wasi('clock_time_get', 'clock', '(param i32 i64 i32) (result i32)')} ${wasi('proc_exit', 'exit', '(param i32)')}
    (memory (export "memory") 5)
    (data (i32.const ${TEXT}) "${escaped(text)}")
    (func $write (param $fd i32) (param $at i32) (param $length i32)
      (i32.store (i32.const 0) (local.get $at))
      (i32.store (i32.const 4) (local.get $length))
      (drop (call $fd_write (local.get $fd) (i32.const 0) (i32.const 1) (i32.const 8))))
    (func $read (result i32) (local $length i32)
      (loop $more
        (if (i32.gt_u (i32.add (local.get $length) (i32.const ${INPUT + 65536})) (i32.shl (memory.size) (i32.const 16)))
          (then (drop (memory.grow (i32.const 16)))))
        (i32.store (i32.const 0) (i32.add (i32.const ${INPUT}) (local.get $length)))
        (i32.store (i32.const 4) (i32.const 65536))
        (if (call $fd_read (i32.const 0) (i32.const 0) (i32.const 1) (i32.const 8)) (then unreachable))
        (local.set $length (i32.add (local.get $length) (i32.load (i32.const 8))))
        (br_if $more (i32.load (i32.const 8))))
      (local.get $length))
    (func $printEnvironment (param $fd i32)
      (drop (call $sizes (i32.const 16) (i32.const 20)))
      (drop (call $environ (i32.const 65536) (i32.const 131072)))
      (call $write (local.get $fd) (i32.const 131072) (i32.load (i32.const 20))))
    (func $sleep (param $ms i32)
      (i32.store (i32.const 144) (i32.const 1))
      (i64.store (i32.const 152) (i64.mul (i64.extend_i32_u (local.get $ms)) (i64.const 1000000)))
      (drop (call $poll (i32.const 128) (i32.const 256) (i32.const 1) (i32.const 8))))
    (func (export "_start") (local $n i32) ${body}))`);
}

/** Writes `length` bytes of the command's text, from `offset`. */
export const write = (fd: number, length: number, offset = 0) =>
  `(call $write (i32.const ${fd}) (i32.const ${TEXT + offset}) (i32.const ${length}))`;

export const ECHO = `(call $write (i32.const 1) (i32.const ${INPUT}) (call $read))`;

export const prints = (text: string) => command(write(1, Buffer.byteLength(text)), text);

export const echoes = () => command(ECHO);

/** Logs its input, so that a test can see what a delivery was given. */
export const logsInput = () => command(`(call $write (i32.const 2) (i32.const ${INPUT}) (call $read))`);

/** Prints `text` and then its variables, each ended by NUL; `environmentIn` reads them back. */
export const printsEnvironment = (text = '') =>
  command(`${write(1, Buffer.byteLength(text))} (call $printEnvironment (i32.const 1))`, text);

export const environmentIn = (output: string): Record<string, string> =>
  Object.fromEntries(
    output
      .split('\0')
      .filter((pair) => pair.includes('='))
      .map((pair) => [pair.slice(0, pair.indexOf('=')), pair.slice(pair.indexOf('=') + 1)]),
  );

export const sleeps = (ms: number, text = 'ok') =>
  command(`(call $sleep (i32.const ${ms})) ${write(1, text.length)}`, text);

export const fails = (text: string, code = 1) =>
  command(`${write(2, Buffer.byteLength(text))} (call $exit (i32.const ${code}))`, text);

export const spins = () => command('(loop $forever (br $forever))');
