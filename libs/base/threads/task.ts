/** A plain function that may run on a work thread. Its arguments and its result must be plain data. */
export interface Task<Args extends unknown[], Result> {
  /** The module that exports `run` under its own name. Each thread loads it, so it should import little. */
  file: string;
  run(this: void, ...args: Args): Result;
  /** Input up to this size is quicker to work on than to send. */
  inlineBytes: number;
}

/** What a thread is sent. */
export interface Job {
  file: string;
  name: string;
  args: unknown[];
}

export function defineTask<Args extends unknown[], Result>(
  file: string,
  run: (...args: Args) => Result,
  inlineBytes: number,
): Task<Args, Result> {
  return { file, run, inlineBytes };
}

/** A Buffer reaches another thread as a bare Uint8Array. This makes each a Buffer again, in place. */
export function restoreBuffers<Value>(value: Value): Value {
  if (typeof value !== 'object' || value === null) return value;
  if (ArrayBuffer.isView(value))
    return Buffer.from(value.buffer, value.byteOffset, value.byteLength) as Value;
  for (const key of Object.keys(value) as (keyof Value)[]) value[key] = restoreBuffers(value[key]);
  return value;
}
