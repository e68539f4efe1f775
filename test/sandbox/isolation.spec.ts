import fc from 'fast-check';
import { compile } from '../../libs/sandbox/binary/compile';
import { LogBuffer } from '../../libs/sandbox/guest/log-buffer';
import { MemoryMeter } from '../../libs/sandbox/guest/memory-meter';
import { Runner } from '../../libs/sandbox/guest/runner';
import { TraceBuffer } from '../../libs/sandbox/host/trace';
import { Gauge, MemoryGauges } from '../../libs/sandbox/pool/memory-gauges';
import { wat } from '../support/wat';
import { BRANCHES, buildDirtyGuest, dirtyGuest } from './dirty-guest';
import { callOf, command, FEATURES, MIB, numbersOf, outputOf, plugin, programOf, useSandbox } from './guests';

/** A thread's runner, driven directly, so that a test can choose the kind of reset and count the resets. */
function runnerOf(bytes: Uint8Array, mode: 'new' | 'whole' | 'tracked') {
  const gauges = new MemoryGauges();
  gauges.set(Gauge.allowance, 1024 * MIB);
  gauges.set(Gauge.keepLimit, 48 * MIB);
  const runner = new Runner({
    meter: new MemoryMeter({ gauges, report: () => undefined, awaitGrant: () => undefined }),
    io: { pause: () => undefined, http: () => ({ error: 'there is no network' }) },
    logBuffer: new LogBuffer(),
    traceBuffer: new TraceBuffer(),
    reuseInstances: mode !== 'new',
    onStart: () => undefined,
  });
  const settings = {
    maxMemory: 16 * MIB,
    timeoutMs: 1000,
    environment: { A: '1' },
    secrets: [],
    allowedHosts: [],
  };
  runner.register(1, {
    ...compile(new Uint8Array(bytes), { ...settings, tracksWrites: mode === 'tracked' }),
    ...settings,
  });
  const run = (input: Uint8Array, replay?: Uint8Array) => {
    const outcome = runner.run({ program: 1, input, variables: () => [], record: !replay, replay });
    const copy = { ...outcome, output: Buffer.from(outcome.output), trace: Buffer.from(outcome.trace ?? '') };
    runner.cleanUp();
    runner.freeMemory();
    return copy;
  };
  return { run, resets: () => runner.instances.resets };
}

describe.each(['whole', 'tracked'] as const)('an instance with a %s reset', (mode) => {
  it('cannot be told from a new one', async () => {
    const inputs = fc.array(fc.tuple(fc.nat(BRANCHES), fc.nat(40)), { minLength: 8, maxLength: 10 });
    let [calls, resets] = [0, 0];
    const property = fc.asyncProperty(dirtyGuest, inputs, async (guest, picks) => {
      const bytes = await buildDirtyGuest(guest);
      const kept = runnerOf(bytes, mode);
      for (const [branch, length] of [...picks, [BRANCHES, 0] as const]) {
        const input = Buffer.alloc(1 + length, branch);
        // A whole new runner, so that what the host keeps between calls is compared too.
        const { output, failure, memoryPeak, trace } = runnerOf(bytes, 'new').run(input);
        // Replaying gives both the same clock and random bytes, which differ from call to call.
        expect(kept.run(input, trace)).toMatchObject({ output, failure, memoryPeak });
        calls++;
      }

      resets += kept.resets();
    });
    await fc.assert(property, { numRuns: 80 });
    expect(resets).toBeGreaterThan(calls / 2);
  });

  it('shows zeros past its logical size, where earlier calls grew and wrote', async () => {
    const guest =
      await command(`(if (call $read (i32.const 100) (i32.const 1)) (then (drop (memory.grow (i32.const 1)))))
      (call $print (i32.load (i32.const 140000))) (i32.store (i32.const 140000) (i32.const 7)) (call $print (memory.size))`);
    const { run } = runnerOf(guest, mode);
    const seen = ['grow', 'grow', '', ''].map((input) => numbersOf(run(Buffer.from(input))));
    expect(seen).toEqual([
      [0, 3],
      [0, 3],
      [0, 2],
      [0, 2],
    ]);
  });

  it('does not outlive a dropped segment', async () => {
    const guest = await command(
      '(memory.init $once (i32.const 100) (i32.const 0) (i32.const 1)) (data.drop $once)',
      '(data $once "x")',
    );
    const { run } = runnerOf(guest, mode);
    for (let round = 0; round < 4; round++) expect(run(Buffer.alloc(0)).failure).toBeUndefined();
  });
});

describe('an instance with a write map', () => {
  const PAGES = 8;
  const edge = (unit: number) =>
    fc
      .tuple(fc.nat((PAGES * 65_536) / unit - 2), fc.integer({ min: -16, max: 8 }))
      .map(([count, near]) => Math.max(2000, count * unit + near));
  const place = fc.oneof(edge(256), edge(32_768), fc.integer({ min: 131_072, max: 400_000 }));
  /** Some wipe the marks of other writes, or their own. */
  const write = place.chain((at) =>
    fc.constantFrom(
      `(v128.store (i32.const ${at}) (v128.const i64x2 -1 -2))`,
      `(i64.store offset=250 (i32.const ${at}) (i64.const -1))`,
      `(memory.fill (i32.const ${at}) (i32.const 7) (i32.const 700))`,
      `(drop (call $random_get (i32.const ${at}) (i32.const 300)))`,
      `(i32.store8 (i32.const ${at}) (i32.const 1)) (i32.store8 (i32.const ${65_536 + (at >> 8)}) (i32.const 0))`,
      `(i32.store8 (i32.const ${at}) (i32.const 1)) (i32.store8 (i32.const ${65_536 + (at >> 8)}) (i32.const 0)) (i64.store (i32.const 65792) (i64.const 0))`,
      '(memory.fill (i32.const 65536) (i32.const 0) (i32.const 65536))',
      '(drop (call $fd_fdstat_get (i32.const 1) (i32.const 66040)))',
    ),
  );

  it('starts clean, also if the guest writes to the map', async () => {
    const property = fc.asyncProperty(fc.array(write, { minLength: 1, maxLength: 5 }), async (writes) => {
      // It fails if any memory is not zero as it starts.
      const bytes = await wat(
        `(module (import "annal:handler/v1" "cancel" (func (param i32) (result i32)))
          (import "wasi_snapshot_preview1" "random_get" (func $random_get (param i32 i32) (result i32)))
          (import "wasi_snapshot_preview1" "fd_fdstat_get" (func $fd_fdstat_get (param i32 i32) (result i32)))
          (memory ${PAGES})
          (func (export "annal_handle") (result i32) (local $at i32)
            (loop $next
              (if (i64.ne (i64.load (local.get $at)) (i64.const 0)) (then (return (local.get $at))))
              (br_if $next (i32.lt_u (local.tee $at (i32.add (local.get $at) (i32.const 8))) (i32.const ${PAGES * 65_536}))))
            ${writes.join(' ')} (i32.const 0)))`,
        FEATURES,
      );
      const { run, resets } = runnerOf(bytes, 'tracked');
      for (let round = 0; round < 19; round++) expect(run(Buffer.alloc(0)).failure).toBeUndefined();
      expect(resets()).toBe(3);
    });
    await fc.assert(property, { numRuns: 120 });
  });
});

it('keeps no instance when reuse is off', async () => {
  const { run, resets } = runnerOf(await command(''), 'new');
  for (let round = 0; round < 4; round++) run(Buffer.alloc(0));
  expect(resets()).toBe(0);
});

describe('through the pool', () => {
  const { sandbox } = useSandbox();

  it('a counter in a global or in memory is always 1', async () => {
    const bytes = await command(
      `(global.set $count (i32.add (global.get $count) (i32.const 1))) (call $print (global.get $count))
       (i32.store (i32.const 900000) (i32.add (i32.load (i32.const 900000)) (i32.const 1)))
       (call $print (i32.load (i32.const 900000)))`,
      '(global $count (mut i32) (i32.const 0))',
      48,
    );
    let loads = 0;
    const program = programOf(bytes, { load: async () => (loads++, bytes) });
    // The second load is for the module that tracks its writes, which short calls earn.
    for (let more = 2000; more > 0; more -= loads > 1 ? 1 : 0) {
      expect(numbersOf(await sandbox.run(program, callOf()))).toEqual([1, 1]);
    }
  });

  it.each([
    ['random bytes', '(drop (call $random_get (i32.const 100) (i32.const 8)))'],
    [
      'the clock',
      '(drop (call $clock_time_get (i32.const 0) (i64.const 0) (i32.const 100))) (call $sleep (i32.const 2))',
    ],
    ['a variable', '(drop (call $environ_get (i32.const 200) (i32.const 100)))'],
    ['the input', '(i64.store (i32.const 100) (call $input_length))'],
  ])('initialisation that read %s is not frozen', async (_name, code) => {
    const guest = plugin(
      '(call $reply (call $block (i32.const 100) (i32.const 8)))',
      `(func (export "_initialize") ${code})`,
    );
    const program = programOf(await guest);
    const seen = new Set<string>();
    for (let round = 0; round < 10; round++) {
      const outcome = await sandbox.run(program, callOf('x'.repeat(round), { variables: ['N', `${round}`] }));
      seen.add(outputOf(outcome).toString('hex'));
    }
    expect(seen.size).toBe(10);
  });
});
