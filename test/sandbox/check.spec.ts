import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { InvalidModuleError } from '#sandbox';
import { wat } from '../support/wat';
import { callOf, command, FEATURES, MIB, numbersOf, outputOf, plugin, programOf, useSandbox } from './guests';

const { sandbox, run } = useSandbox();
const SETTINGS = { maxMemory: 16 * MIB };
const HANDLER = '(func (export "handler"))';
const EXTISM = '(import "extism:host/env" "input_length" (func (result i64)))';
const fields = (text: string) => wat(`(module ${text})`, { ...FEATURES, multi_memory: true, memory64: true });
const hex = (text: string) => Buffer.from(text.replaceAll(' ', ''), 'hex');

async function refusal(bytes: Uint8Array, entrypoint?: string) {
  const error = await sandbox.check(bytes, { ...SETTINGS, entrypoint }).catch((caught) => caught);
  expect(error).toBeInstanceOf(InvalidModuleError);
  return error.message;
}

describe('check', () => {
  it.each([
    ['empty', Buffer.alloc(0)],
    ['component exports nothing', hex('0061736d 0d000100')],
    ['draft of the format', hex('0061736d 0c000100')],
    ['WebAssembly text', Buffer.from(';; hello\n(module)')],
    ['WebAssembly text', Buffer.from('\ufeff(module)')],
    ['WebAssembly text', Buffer.from('\ufeff(module)', 'utf16le')],
    ['gzip', gzipSync('x')],
    ['zip', hex('504b0304 0000')],
    ['Git LFS', Buffer.from('version https://git-lfs.github.com/spec/v1\noid sha256:00\n')],
    ['header', Buffer.from('\x7fELF')],
    ['cut short', hex('0061736d 01000000 0105 01')],
    ['locals in all', hex('0061736d 01000000 0a09 01 07 01 80808020 7f 0b')],
    ['WasmGC', hex('0061736d 01000000 0103 01 5f00')],
  ])('refuses a file with the cause "%s"', async (cause, bytes) => {
    expect(await refusal(bytes)).toContain(cause);
  });

  it.each([
    ['unknown import, "env.system"', `(import "env" "system" (func)) ${HANDLER}`],
    ['unknown import', `(import "wasi_snapshot_preview1" "constructor" (func)) ${HANDLER}`],
    ['unknown import', `(import "extism:host/env" "setExtent" (func (param i32))) ${HANDLER}`],
    ['Declare it as (i32) -> ()', `(import "wasi_snapshot_preview1" "proc_exit" (func)) ${HANDLER}`],
    ['imports a memory', `(import "env" "memory" (memory 1)) ${HANDLER}`],
    ['Extism before 1.0', `(import "env" "extism_alloc" (func)) ${HANDLER}`],
    ['Javy', `(import "javy-default-plugin-v1" "memory" (memory 0)) ${HANDLER}`],
    [
      'ambiguous. Set config.entrypoint to one of: "a", "b".',
      `${EXTISM} (func (export "a") (export "b") (export "malloc"))`,
    ],
    ['no entry point', '(func)'],
    ['one of: "main"', '(func (export "main"))'],
    ['signature (i32) -> ()', '(func (export "handler") (param i32))'],
    ['"_initialize" has the signature', `(func (export "_initialize") (param i32)) ${HANDLER}`],
    ['initial memory', `(memory 257) ${HANDLER}`],
    ['tables start with', `(table 200000 funcref) (table 200000 funcref) ${HANDLER}`],
    ['2 memories (multi-memory)', `(memory 1) (memory 1) ${HANDLER}`],
    ['shared memory', `(memory 1 1 shared) ${HANDLER}`],
    ['(memory64)', `(memory i64 1) ${HANDLER}`],
    ['out of bounds', `(memory 1) (data (i32.const 65536) "x") ${HANDLER}`],
    // These indexes would name what the rewriter appends.
    ['not valid WebAssembly', '(memory 1) (func (export "handler") (global.set 1 (i32.const 9999)))'],
    ['not valid WebAssembly', '(memory 1) (func (export "handler") (call 1))'],
  ])('refuses a module with the cause %s', async (cause, text) => {
    expect(await refusal(await fields(text))).toContain(cause);
  });

  it('names the candidates when the configured entry point is missing', async () => {
    expect(await refusal(await fields(HANDLER), 'main')).toMatch(/"main".*one of: "handler"/);
  });

  it('runs no guest code', async () => {
    const bytes = await fields(`(func $start unreachable) (start $start) ${HANDLER}`);
    await sandbox.check(bytes, SETTINGS);
    expect((await sandbox.run(programOf(bytes), callOf())).failure?.message).toContain('unreachable');
  });

  it('refuses a truncated or mutated binary, or runs it within its limits', async () => {
    const original = await plugin(
      `(drop (memory.grow (i32.const 1))) (call $log_info (call $block 'hello'))
       (call $reply (call $input_offset)) (call_indirect (i32.const 0))`,
      '(table funcref (elem $nothing)) (func $nothing) (global (mut i64) (i64.const 7))',
    );
    // Most of the file is import names, so half of the changes go to the code at its end.
    const place = fc.oneof(
      fc.nat(original.length - 1),
      fc.nat(400).map((back) => original.length - 1 - back),
    );
    const damaged = fc.oneof(
      place.map((length) => original.subarray(0, length)),
      fc.array(fc.tuple(place, fc.nat(255)), { minLength: 1, maxLength: 2 }).map((changes) => {
        const bytes = Buffer.from(original);
        for (const [at, value] of changes) bytes[at] = value;
        return bytes;
      }),
    );
    let ran = 0;
    const property = fc.asyncProperty(damaged, async (bytes) => {
      const error = await sandbox.check(bytes, SETTINGS).catch((caught) => caught);
      if (error) return expect(error).toBeInstanceOf(InvalidModuleError);
      const outcome = await sandbox.run(programOf(bytes, { timeoutMs: 200 }), callOf('x'));
      expect(outcome.memoryPeak).toBeLessThanOrEqual(16 * MIB);
      expect(outcome.failure?.message ?? '').not.toMatch(/The (host|sandbox) failed/);
      ran++;
    });
    await fc.assert(property, { numRuns: 600 });
    expect(ran).toBeGreaterThan(10);
  });
});

describe('the entry point', () => {
  const returning = (name: string, code: number) =>
    `(func (export "${name}") (result i32) (i32.const ${code}))`;

  it.each([
    ['the configured one', returning('handler', 1) + returning('other', 2), 'other'],
    ['handle', returning('_start', 1) + returning('handle', 2), undefined],
    ["a plug-in's only candidate", EXTISM + returning('_start', 1) + returning('greet', 2), undefined],
    ['_start', returning('other', 1) + returning('_start', 2), undefined],
  ])('is %s', async (_name, text, entrypoint) => {
    expect((await run(fields(text), { entrypoint })).failure?.message).toBe('The function returned code 2.');
  });

  it('follows _initialize and then hs_init', async () => {
    const step = (digit: number) =>
      `(global.set $n (i32.add (i32.mul (global.get $n) (i32.const 10)) (i32.const ${digit})))`;
    const guest = command(
      '(call $print (global.get $n))',
      `(global $n (mut i32) (i32.const 0)) (func (export "hs_init") (param i32 i32) ${step(2)})
       (func (export "_initialize") ${step(1)}) (func (export "__wasm_call_ctors") ${step(3)})`,
    );
    expect(numbersOf(await run(guest))).toEqual([12]);
  });
});

describe('the rewriter', () => {
  it('finds memory.grow among newer instructions, whose operands look like it', async () => {
    const guest = command(
      `(v128.store (i32.const 64) (v128.const i8x16 0x40 0 0x40 0 0x3f 0 0 0 0 0 0 0 0 0 0 0x40))
       (v128.store8_lane offset=64 0 (i32.const 64) (v128.load32_zero offset=63 (i32.const 1)))
       (call $print (i8x16.extract_lane_u 1
         (i8x16.shuffle 0 2 0 0 0 0 0 0 0 0 0 0 0 0 0 0 (v128.load (i32.const 64)) (v128.const i64x2 0 0))))
       (call $print (i32.extend8_s (i32.trunc_sat_f64_s (f64.const 255))))
       (drop (select (result externref) (ref.null extern) (ref.null extern) (i32.const 1)))
       (drop (ref.func $grow)) (drop (i32.atomic.rmw.add offset=64 (i32.const 0) (i32.const 1)))
       (block $a (block $b (br_table $a $b $a (i32.const 64))))
       (try (do (try (do (throw $oops (i32.const 1000))) (delegate 0))) (catch $oops (call $print (call $tail))))
       (call $print (call $tail (i32.const 1))) (call $print (memory.size))`,
      `(tag $oops (param i32)) (func $tail (param i32) (result i32) (return_call $grow (local.get 0)))
       (func $grow (export "grow") (param i32) (result i32) (memory.grow (local.get 0)))`,
    );
    expect(numbersOf(await run(guest))).toEqual([0x40, -1, -1, 2, 3]);
  });

  it('reads padded numbers', async () => {
    // handler returns memory.grow(1), with a padded section size, body size and constant.
    const bytes = hex(
      '0061736d 01000000 0105 01 60 00 017f 0302 0100 0503 01 0005 070b 01 07 68616e646c6572 0000' +
        '0a 9080808000 01 8a80808000 00 41 8180808000 4000 0b',
    );
    expect((await run(Promise.resolve(bytes))).failure?.message).toBe('The function returned code 5.');
  });

  it('does not take exports of the guest for its own', async () => {
    const spoofs = '(func (export "restore") (export "pages") (export "run") (export "#0") unreachable)';
    const program = programOf(await command(`(call $write (i32.const 1) 'ok')`, spoofs));
    for (let round = 0; round < 5; round++)
      expect(outputOf(await sandbox.run(program, callOf())).toString()).toBe('ok');
  });
});
