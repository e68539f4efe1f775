import fc from 'fast-check';
import { compile } from '../../libs/sandbox/binary/compile';
import type { Controls } from '../../libs/sandbox/binary/controls';
import { FuelSignal } from '../../libs/sandbox/binary/fuel';
import { createHook } from '../../libs/sandbox/guest/growth-hook';
import { Instance } from '../../libs/sandbox/guest/instance';
import { wat } from '../support/wat';
import { FEATURES, MIB } from './guests';

const FUNCTIONS = 4;
/** The guest counts its own steps at this address, and ends its loops and recursion when it has made enough. */
const STEPS = '(i32.load (i32.const 0))';
const MAY_GO_ON = `(i32.lt_u ${STEPS} (i32.const 30000))`;
const bit = (number: number) => `(i32.and (global.get $state) (i32.const ${1 << number}))`;
const mix = (value: string) => `(i32.store (i32.const 0) (i32.add ${STEPS} (i32.const 1)))
  (global.set $state (i32.rotl (i32.mul (i32.add (global.get $state) ${value}) (i32.const 0x9e3779b1)) (i32.const 13)))`;
const ADDRESS = '(i32.add (i32.const 8) (i32.and (global.get $state) (i32.const 0x7fff)))';

const plainStep = fc.oneof(
  fc.integer().map((number) => mix(`(i32.const ${number})`)),
  fc.integer({ min: 5, max: 40 }).map((count) => mix('(local.get $argument)').repeat(count)),
  fc.constantFrom(
    `(i32.store ${ADDRESS} (global.get $state))`,
    mix(`(i32.load ${ADDRESS})`),
    `(memory.fill ${ADDRESS} (global.get $state) (i32.const 300))`,
    `(memory.copy ${ADDRESS} (i32.const 8) (i32.const 5000))`,
    `(memory.init $passive ${ADDRESS} (i32.const 1) (i32.const 3))`,
    mix('(memory.grow (i32.const 1))'),
    mix('(call $host (global.get $state))'),
    `(if (i32.eq ${STEPS} (i32.const 20000)) (then unreachable))`,
  ),
);

/** Code for a place inside `depth` labels, none of which takes a value. */
function code(depth: number): fc.Arbitrary<string> {
  const target = fc.nat(FUNCTIONS - 1);
  const guarded = (statement: string) =>
    `${mix('(i32.const 1)')} (if (i32.and (i32.lt_u (local.get $argument) (i32.const 5)) ${MAY_GO_ON}) (then ${statement}))`;
  const deeper = '(i32.add (local.get $argument) (i32.const 1))';
  const label = fc.nat(depth - 1);
  const steps = [
    plainStep,
    target.chain((index) =>
      fc
        .constantFrom(
          mix(`(call $f${index} ${deeper})`),
          mix(`(call_indirect (type $step) ${deeper} (i32.const ${index}))`),
          `(return_call $f${index} ${deeper})`,
          `(return_call_indirect (type $step) ${deeper} (i32.const ${index}))`,
        )
        .map(guarded),
    ),
    fc
      .tuple(label, fc.nat(8))
      .map(
        ([to, on]) => `${mix('(i32.const 2)')} (br_if ${to} (select ${bit(on)} (i32.const 0) ${MAY_GO_ON}))`,
      ),
    fc.array(label, { minLength: 1, maxLength: 4 }).map(
      (labels) => `${mix('(i32.const 3)')}
          (if ${MAY_GO_ON} (then (br_table ${labels.map((to) => to + 1).join(' ')} 0 (i32.and (global.get $state) (i32.const 7)))))`,
    ),
  ];
  if (depth < 4) {
    const inner = code(depth + 1);
    steps.push(
      inner.map((body) => `(block ${body})`),
      inner.map(
        (body) =>
          `(loop ${body} ${mix('(i32.const 4)')} (br_if 0 (select ${bit(3)} (i32.const 0) ${MAY_GO_ON})))`,
      ),
      fc.tuple(inner, inner).map(([yes, no]) => `(if ${bit(5)} (then ${yes}) (else ${no}))`),
      fc.constant(
        `(global.get $state) (loop (param i32) (result i32) (i32.const 1) (i32.add)) (global.set $state)`,
      ),
    );
  }
  return fc.array(fc.oneof(...steps), { minLength: 1, maxLength: 4 }).map((parts) => parts.join('\n'));
}

function build(bodies: string[]) {
  const functions = bodies.map(
    (body, index) =>
      `(func $f${index} (type $step) (param $argument i32) (result i32) (block ${body}) (global.get $state))`,
  );
  return wat(
    `(module (type $step (func (param i32) (result i32)))
      (import "wasi_snapshot_preview1" "fd_close" (func $host (param i32) (result i32)))
      (memory (export "memory") 1) (data $passive "passive") (global $state (mut i32) (i32.const 1))
      (table funcref (elem ${bodies.map((_body, index) => `$f${index}`).join(' ')})) ${functions.join('\n')}
      (func (export "handler") (result i32)
        (loop ${mix('(call $f0 (i32.const 0))')} (br_if 0 ${MAY_GO_ON})) (global.get $state)))`,
    FEATURES,
  );
}

/** Runs the guest to its end, and tells `onSignal` of each call of the fuel hook. */
function run(bytes: Buffer, countsFuel: boolean, onSignal?: (signal: number, steps: number) => void) {
  const { module } = compile(new Uint8Array(bytes), { maxMemory: MIB, countsFuel, tracksWrites: countsFuel });
  const imports = { wasi_snapshot_preview1: { fd_close: (value: number) => value >> 3 } };
  const { controls, memory } = new Instance(
    module,
    undefined,
    imports,
    createHook(() => undefined),
  );
  const steps = () => Buffer.from(memory.refresh().buffer).readUInt32LE(0);
  controls.fuelHook?.set(
    0,
    createHook((signal) => onSignal?.(signal, steps())),
  );
  controls.fillTank?.();
  return {
    ending: endingOf(controls),
    steps: steps(),
    memory: Buffer.from(memory.refresh()).toString('base64'),
  };
}

function endingOf(controls: Controls) {
  try {
    return controls.run();
  } catch (error) {
    return (error as Error).message;
  }
}

it('a module that counts fuel computes what the plain one does, and is never long without asking for more', async () => {
  const bodies = fc.array(code(1), { minLength: FUNCTIONS, maxLength: FUNCTIONS });
  const property = fc.asyncProperty(bodies, async (functions) => {
    const bytes = await build(functions);
    const marks = [0];
    const fuelled = run(bytes, true, (signal, steps) => {
      expect(signal).toBe(FuelSignal.empty);
      marks.push(steps);
    });
    expect(fuelled).toEqual(run(bytes, false));
    expect(fuelled.steps).toBeGreaterThanOrEqual(20_000);

    // A step is 14 instructions, and a tank is for 4,000. What a function does last may go partly unpaid.
    marks.push(fuelled.steps);
    const gaps = marks.slice(1).map((steps, index) => steps - (marks[index] as number));
    expect(Math.max(...gaps)).toBeLessThan(1000);
  });
  await fc.assert(property, { numRuns: 60 });
});

it.each([
  ['atomics', '(drop (memory.atomic.wait32 (i32.const 0) (i32.const 0) (i64.const -1)))', '', 'atomic'],
  ['a large table', '', '(table 100000 funcref)', 'slow to instantiate'],
  ['long signatures', '', `(func (param ${'i32 '.repeat(500)}))`, 'too many values'],
])('a module with %s gets no fuel count', async (_name, body, fields, reason) => {
  const text = `(module (memory (export "memory") 1) ${fields} (func (export "handler") ${body}))`;
  const bytes = new Uint8Array(await wat(text, FEATURES));
  expect(() => compile(bytes, { maxMemory: MIB, countsFuel: true })).toThrow(reason);
});
