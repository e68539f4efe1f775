import { createHash, randomUUID } from 'node:crypto';
import { type Call, type CallResult, type Program, Sandbox, type SandboxOptions } from '#sandbox';
import { EXTISM, EXTISM_SIGNATURES } from '../../libs/sandbox/kinds/extism/signatures';
import { WASI, WASI_SIGNATURES } from '../../libs/sandbox/kinds/wasi/signatures';
import { wat } from '../support/wat';

export const MIB = 1024 * 1024;
export const FEATURES = { exceptions: true, tail_call: true, threads: true };

function importAll(module: string, signatures: Record<string, string>) {
  const types = (letters: string) => [...letters].map((letter) => (letter === 'i' ? 'i32' : 'i64')).join(' ');
  return Object.entries(signatures)
    .map(([name, signature]) => {
      const [params, results] = signature.split(':').map(types);
      return `(import "${module}" "${name}" (func $${name} (param ${params}) (result ${results})))`;
    })
    .join('\n');
}

/** These use the first 64 bytes of memory. */
const WASI_HELPERS = `
  (func $write (param $fd i32) (param $at i32) (param $length i32)
    (i32.store (i32.const 0) (local.get $at)) (i32.store (i32.const 4) (local.get $length))
    (drop (call $fd_write (local.get $fd) (i32.const 0) (i32.const 1) (i32.const 8))))
  (func $read (param $at i32) (param $length i32) (result i32)
    (i32.store (i32.const 0) (local.get $at)) (i32.store (i32.const 4) (local.get $length))
    (drop (call $fd_read (i32.const 0) (i32.const 0) (i32.const 1) (i32.const 8))) (i32.load (i32.const 8)))
  (func $print (param $value i32)
    (i32.store (i32.const 12) (local.get $value)) (call $write (i32.const 1) (i32.const 12) (i32.const 4)))
  (func $sleep (param $ms i32)
    (memory.fill (i32.const 0) (i32.const 0) (i32.const 64)) (i32.store (i32.const 16) (i32.const 1))
    (i64.store (i32.const 24) (i64.mul (i64.extend_i32_u (local.get $ms)) (i64.const 1000000)))
    (drop (call $poll_oneoff (i32.const 0) (i32.const 0) (i32.const 1) (i32.const 48))))`;

const EXTISM_HELPERS = `
  (func $block (param $at i32) (param $length i32) (result i64) (local $handle i64) (local $i i32)
    (local.set $handle (call $alloc (i64.extend_i32_u (local.get $length))))
    (loop $next
      (call $store_u8 (i64.add (local.get $handle) (i64.extend_i32_u (local.get $i)))
        (i32.load8_u (i32.add (local.get $at) (local.get $i))))
      (br_if $next (i32.lt_u (local.tee $i (i32.add (local.get $i) (i32.const 1))) (local.get $length))))
    (local.get $handle))
  (func $reply (param $handle i64) (call $output_set (local.get $handle) (call $length (local.get $handle))))`;

/** Builds a guest that imports all of WASI. In `code`, 'some text' stands for the address and length of that text. */
function build(imports: string, code: string, fields: string, pages: number) {
  let data = '';
  const body = code.replace(/'([^']*)'/g, (_all, text: string) => {
    const hex = Buffer.from(text).toString('hex').replace(/../g, '\\$&');
    const at = 1024 + data.length / 3;
    data += hex;
    return `(i32.const ${at}) (i32.const ${hex.length / 3})`;
  });
  return wat(
    `(module ${importAll(WASI, WASI_SIGNATURES)} ${imports} (memory (export "memory") ${pages})
      ${WASI_HELPERS} ${fields} (func (export "handler") ${body}) (data (i32.const 1024) "${data}"))`,
    FEATURES,
  );
}

export const command = (code: string, fields = '', pages = 2) => build('', code, fields, pages);
export const plugin = (code: string, fields = '', pages = 2) =>
  build(importAll(EXTISM, EXTISM_SIGNATURES), code, EXTISM_HELPERS + fields, pages);

export const ECHO =
  '(call $write (i32.const 1) (i32.const 4096) (call $read (i32.const 4096) (i32.const 100000)))';
export const SPIN = '(loop $again (br $again))';

export function programOf(bytes: Uint8Array, settings: Partial<Program> = {}): Program {
  return {
    queue: randomUUID(),
    hash: createHash('sha256').update(bytes).digest('hex'),
    load: async () => bytes,
    timeoutMs: 20_000,
    maxMemory: 16 * MIB,
    allowedHosts: [],
    environment: {},
    secrets: [],
    ...settings,
  };
}

export function callOf(input: string | Uint8Array = '', rest: Partial<Call> = {}): Call {
  return { input: Buffer.from(input), variables: [], ...rest };
}

/** A sandbox that is closed after the enclosing suite. */
export function useSandbox(options: Partial<SandboxOptions> = {}) {
  const sandbox = new Sandbox({ maxThreads: 4, allowedRanges: [], ...options });
  afterAll(() => sandbox.close());
  const run = async (bytes: Promise<Uint8Array>, settings: Partial<Program> = {}, call = callOf()) =>
    sandbox.run(programOf(await bytes, settings), call);
  return { sandbox, run };
}

export function outputOf({ failure, output }: CallResult): Buffer {
  if (failure) throw new Error(`${failure.code}: ${failure.message}`);
  return Buffer.from(output);
}

/** What the guest wrote with $print. */
export function numbersOf(outcome: CallResult): number[] {
  const output = outputOf(outcome);
  return Array.from({ length: output.length / 4 }, (_, index) => output.readInt32LE(4 * index));
}
