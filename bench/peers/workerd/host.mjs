// The Extism and WASI imports that the guests call. A call runs to its end without yielding,
// so one set of functions, made once, serves every instance.
const SUCCESS = 0;
const BAD_DESCRIPTOR = 8;
const STDOUT = 1;

const kernel = new Uint8Array(1 << 20);
const kernelView = new DataView(kernel.buffer);
let call;

export class Exit {
  constructor(code) {
    this.code = code;
  }
}

export function begin(memory, input) {
  const inputView = new DataView(input.buffer);
  return (call = { memory, input, inputView, read: 0, allocated: 8, output: [] });
}

const extism = {
  alloc(size) {
    const handle = call.allocated;
    call.allocated += Number(size);
    return BigInt(handle);
  },
  input_length: () => BigInt(call.input.length),
  input_load_u8: (at) => call.input[Number(at)],
  input_load_u64: (at) => call.inputView.getBigInt64(Number(at), true),
  store_u8: (at, value) => kernelView.setUint8(Number(at), value),
  store_u64: (at, value) => kernelView.setBigInt64(Number(at), value, true),
  output_set(at, size) {
    call.output = [kernel.slice(Number(at), Number(at + size))];
  },
};

const bytes = (at, length) => new Uint8Array(call.memory.buffer, at, length);

/** Gives each buffer of an iovec list to `each`, and stores the sum of the byte counts that it returns. */
function transfer(list, count, result, each) {
  const view = new DataView(call.memory.buffer);
  let total = 0;
  for (let entry = list; entry < list + count * 8; entry += 8) {
    total += each(bytes(view.getUint32(entry, true), view.getUint32(entry + 4, true)));
  }
  view.setUint32(result, total, true);
  return SUCCESS;
}

function clear(at, length) {
  bytes(at, length).fill(0);
  return SUCCESS;
}

const succeed = () => SUCCESS;
const emptyList = (count, size) => clear(count, 4) || clear(size, 4);

const wasi = {
  fd_read: (_fd, list, count, result) =>
    transfer(list, count, result, (buffer) => {
      const part = call.input.subarray(call.read, call.read + buffer.length);
      buffer.set(part);
      call.read += part.length;
      return part.length;
    }),
  fd_write: (fd, list, count, result) =>
    transfer(list, count, result, (buffer) => {
      if (fd === STDOUT) call.output.push(buffer.slice());
      return buffer.length;
    }),
  clock_time_get(_clock, _precision, result) {
    new DataView(call.memory.buffer).setBigUint64(result, BigInt(Date.now()) * 1_000_000n, true);
    return SUCCESS;
  },
  random_get(at, length) {
    crypto.getRandomValues(bytes(at, length));
    return SUCCESS;
  },
  proc_exit(code) {
    throw new Exit(code);
  },
  args_get: succeed,
  args_sizes_get: emptyList,
  environ_get: succeed,
  environ_sizes_get: emptyList,
  fd_fdstat_get: (_fd, result) => clear(result, 24),
  fd_fdstat_set_flags: succeed,
  fd_prestat_get: () => BAD_DESCRIPTOR,
  sched_yield: succeed,
};

// Guests import these and do not call them in a good run.
const unexpected = (...names) =>
  Object.fromEntries(
    names.map((name) => [
      name,
      () => {
        throw new Error(`the guest called ${name}`);
      },
    ]),
  );

export const imports = {
  'extism:host/env': { ...extism, ...unexpected('error_set') },
  wasi_snapshot_preview1: { ...wasi, ...unexpected('fd_close', 'fd_prestat_dir_name', 'poll_oneoff') },
};
