import { engineAccepts, type Feature, FEATURES } from '../../libs/sandbox/binary/features';
import { wat } from '../support/wat';
import { callOf, MIB, programOf, useSandbox } from './guests';

const { sandbox } = useSandbox();
const PROPOSALS = {
  extended_const: true,
  relaxed_simd: true,
  exceptions: true,
  tail_call: true,
  function_references: true,
};
const guest = (fields: string, body: string) => () =>
  wat(`(module (memory 1) ${fields} (func (export "handler") (result i32) ${body}))`, PROPOSALS);

/** A module whose handler is function 0, from what goes before its exports and its body, in hex. */
const handWritten = (sections: string, body: string) => async () => {
  const code = Buffer.from(body.replaceAll(' ', ''), 'hex');
  const head = `0061736d 01000000 0105 01 6000017f 0302 0100 ${sections} 070b 01 07 68616e646c6572 0000`;
  return Buffer.from([
    ...Buffer.from(head.replaceAll(' ', ''), 'hex'),
    10,
    code.length + 2,
    1,
    code.length,
    ...code,
  ]);
};

/** Later calls run on an instance that was reset. */
async function expectSeven(bytes: Uint8Array) {
  await sandbox.check(bytes, { maxMemory: 16 * MIB });
  const program = programOf(bytes);
  for (let round = 0; round < 5; round++) {
    const recorded = await sandbox.run(program, callOf('', { record: true }));
    const replayed = await sandbox.run(program, callOf('', { replay: recorded.trace as Uint8Array }));
    expect([recorded.failure?.message, replayed.failure?.message]).toEqual(
      Array(2).fill('The function returned code 7.'),
    );
  }
}

describe('WebAssembly after 2.0', () => {
  it.each([
    [
      'extended constants',
      guest(
        `(global $n (mut i32) (i32.mul (i32.const 2) (i32.const 2)))
         (data (offset (i32.add (i32.const 5) (i32.const 6))) "\\02")`,
        `(global.set $n (i32.add (global.get $n) (i32.const 1))) (i32.add (global.get $n) (i32.load8_u (i32.const 11)))`,
      ),
    ],
    ['tail calls', guest('(func $seven (result i32) (i32.const 7))', '(return_call $seven)')],
  ])('runs %s on every Node', async (_name, build) => expectSeven(await build()));

  it.each<[string, Feature, () => Promise<Buffer>]>([
    [
      'relaxed SIMD, which needs Node 22',
      FEATURES.relaxedSimd,
      guest('', '(i32x4.extract_lane 0 (i32x4.relaxed_trunc_f32x4_s (f32x4.splat (f32.const 7.5))))'),
    ],
    [
      'try_table and exnref, which needs a current release of Node 22 or 24',
      FEATURES.tryTable,
      guest(
        '(tag $oops (param i32))',
        '(block $caught (result i32) (try_table (catch $oops $caught) (throw $oops (i32.const 7))) (i32.const 0))',
      ),
    ],
    ['exnref', FEATURES.tryTable, handWritten('', '01 0169 4107 0b')],
    // ref.func 0, ref.as_non_null, drop
    [
      'typed function references, which needs Node 22',
      FEATURES.typedReferences,
      handWritten('', '00 d200 d4 1a 4107 0b'),
    ],
    // A table of 7 entries that cannot be null, and table.size
    [
      'typed function references',
      FEATURES.typedReferences,
      handWritten('040a 01 4000 6470 0007 d2000b', '00 fc1000 0b'),
    ],
    ['reference types of WasmGC', FEATURES.gcReferences, handWritten('', '00 d06e 1a 4107 0b')],
    [
      'read its own globals',
      FEATURES.globalsInConstants,
      handWritten('060b 02 7f00 4107 0b 7f00 2300 0b', '00 2301 0b'),
    ],
    ['wide arithmetic', FEATURES.wideArithmetic, handWritten('', '00 4207 4201 fc16 1a a7 0b')],
  ])('runs, or is refused with "%s"', async (cause, { probe }, build) => {
    const bytes = await build();
    expect(WebAssembly.validate(new Uint8Array(bytes))).toBe(engineAccepts(probe));
    if (engineAccepts(probe)) await expectSeven(bytes);
    else await expect(sandbox.check(bytes, { maxMemory: 16 * MIB })).rejects.toThrow(cause);
  });

  it.each([
    ['ref.i31', '00 4107 fb1c fb1d 0b'],
    ['ref.eq', '00 d06d d06d d3 0b'],
  ])('names WasmGC as the reason to refuse %s, on every Node', async (_name, body) => {
    await expect(sandbox.check(await handWritten('', body)(), { maxMemory: 16 * MIB })).rejects.toThrow(
      '(WasmGC), whose memory cannot be limited',
    );
  });
});
