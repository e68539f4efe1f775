import { MemoryBudget } from '#base/memory';
import { OverloadedError, type Program, Sandbox } from '#sandbox';
import { eventually } from '../support/eventually';
import { callOf, command, ECHO, MIB, outputOf, plugin, programOf, SPIN, useSandbox } from './guests';
import { LOOPBACK, useServer } from './servers';

// A sleep stands here for any wait that keeps its thread. parking.spec.ts has those that do not.
const { sandbox, run } = useSandbox({ allowedRanges: LOOPBACK, parksCalls: false });
const server = useServer();
const times = <T>(count: number, make: (index: number) => T) =>
  Array.from({ length: count }, (_, index) => make(index));
const SLEEP = '(call $sleep (i32.const 100000))';
const countTo = (limit: number) =>
  `(local i32) (loop $more (br_if $more (i32.lt_u (local.tee 0 (i32.add (local.get 0) (i32.const 1))) (i32.const ${limit}))))`;

/** Starts calls that hold their threads until the returned function is called. */
async function hog(count: number, settings: Partial<Program> = {}, on = sandbox, code = SLEEP) {
  const program = programOf(await command(code), { timeoutMs: 60_000, ...settings });
  const controllers = times(count, () => new AbortController());
  const calls = Promise.allSettled(controllers.map(({ signal }) => on.run(program, callOf('', { signal }))));
  return async () => {
    for (const controller of controllers.reverse()) controller.abort();
    await calls;
  };
}

describe('the pool', () => {
  it('starts no thread until a call comes, and finishes accepted calls when closed', async () => {
    const own = new Sandbox({ maxThreads: 2, allowedRanges: [] });
    expect(own.stats()).toEqual({ threads: 0, running: 0, waiting: 0, parked: 0, queued: 0 });
    const program = programOf(await command(ECHO));
    const calls = Promise.all(times(5, () => own.run(program, callOf('a'))));
    await own.close();
    expect((await calls).map(outputOf).join('')).toBe('aaaaa');
    expect(own.stats().threads).toBe(0);
    await expect(own.run(program, callOf())).rejects.toThrow(OverloadedError);
  });

  it('gives each of 20,000 calls its own answer, while resident memory levels off', async () => {
    const programs = times(3, () => command(ECHO, '', 17).then(programOf));
    const burst = (calls: number) =>
      Promise.all(
        times(40, async (lane) => {
          const program = await programs[lane % 3]!;
          for (let index = 0; index < calls / 40; index++) {
            const input = `${lane}/${index}`.padEnd(index % 100 === 0 ? 40_000 : 0);
            if (outputOf(await sandbox.run(program, callOf(input))).toString() !== input)
              throw new Error(input);
          }
        }),
      );
    await burst(10_000);
    const before = process.memoryUsage.rss();
    await burst(20_000);
    // Keeping one page for each call would take 80 MB.
    expect(process.memoryUsage.rss() - before).toBeLessThan(60e6);
  });

  it('holds a queue to its concurrency, and refuses the call after 1,000 waiters', async () => {
    const settings = { queue: 'full', maxConcurrency: 2 };
    const release = await hog(1002, settings);
    await eventually(() => expect(sandbox.stats()).toMatchObject({ running: 2, queued: 1000 }));
    await expect(run(command(''), settings)).rejects.toThrow(OverloadedError);
    await release();
    expect(sandbox.stats()).toMatchObject({ running: 0, queued: 0 });
  });

  it('refuses a call that has waited for its time-out', async () => {
    const settings = { queue: 'slow', maxConcurrency: 1 };
    const release = await hog(1, settings);
    await eventually(() => expect(sandbox.stats().running).toBe(1));
    await expect(run(command(''), { ...settings, timeoutMs: 100 })).rejects.toThrow(OverloadedError);
    await release();
  });

  it('starts the time-out when the guest starts', async () => {
    const program = programOf(await command('(call $sleep (i32.const 1100))'), {
      maxConcurrency: 1,
      timeoutMs: 2000,
    });
    const outcomes = await Promise.all(times(2, () => sandbox.run(program, callOf())));
    expect(outcomes.map(({ failure }) => failure)).toEqual([undefined, undefined]);
  });

  it.each([1, 2])('keeps a thread for a newcomer beside %d greedy queues', async (count) => {
    const releases = await Promise.all(times(count, () => hog(10, { maxConcurrency: 100 })));
    await eventually(() => expect(sandbox.stats().running).toBe(3));
    expect(outputOf(await run(command(ECHO), {}, callOf('in'))).toString()).toBe('in');
    for (const release of releases) await release();
  });

  it('runs a newcomer while more queues than the pool has threads are waiting', async () => {
    const releases = [await hog(4, { maxConcurrency: 3 })];
    await eventually(() => expect(sandbox.stats()).toMatchObject({ waiting: 3, queued: 1 }));
    releases.push(...(await Promise.all(times(3, () => hog(2)))));
    await eventually(() => expect(sandbox.stats()).toMatchObject({ waiting: 6, queued: 4 }));
    expect(outputOf(await run(command(ECHO), {}, callOf('in'))).toString()).toBe('in');
    for (const release of releases) await release();
  });

  it('keeps a thread for a quick program when memory allows no more threads', async () => {
    const own = new Sandbox({
      maxThreads: 32,
      allowedRanges: [],
      memory: new MemoryBudget(32 * MIB),
      parksCalls: false,
    });
    const quick = programOf(await command(ECHO));
    for (let round = 0; round < 5; round++) await own.run(quick, callOf());
    const releases = await Promise.all(times(8, () => hog(1, {}, own)));
    await eventually(() => expect(own.stats().waiting).toBeGreaterThanOrEqual(3));
    for (let round = 0; round < 5; round++)
      expect(outputOf(await own.run(quick, callOf('in'))).toString()).toBe('in');
    expect(own.stats().threads).toBeLessThanOrEqual(5);
    for (const release of releases.reverse()) await release();
    await own.close();
  });

  it.each([
    ['loops', SPIN],
    ['sleeps', SLEEP],
  ])('runs the rest of a batch, once each, while one call %s', async (_name, stall) => {
    const guest = await plugin(`(if (i64.eq (call $input_length) (i64.const 1)) (then ${stall}))
      (if (i64.ne (call $input_length) (i64.const 0)) (then (drop (call $http_request (call $input_offset) (i64.const 0)))))`);
    const program = programOf(guest, { allowedHosts: [server.host], timeoutMs: 60_000 });
    for (let round = 0; round < 200; round++) await sandbox.run(program, callOf());

    const controller = new AbortController();
    const stalled = sandbox.run(program, callOf('!', { signal: controller.signal }));
    const paths = times(20, (index) => `/${index}`);
    const outcomes = await Promise.all(
      paths.map((path) => sandbox.run(program, callOf(JSON.stringify({ url: server.url + path })))),
    );
    outcomes.forEach(outputOf);
    expect(server.seen.map(({ url }) => url).sort()).toEqual(paths.sort());
    controller.abort(new Error('enough'));
    await expect(stalled).rejects.toThrow('enough');
  });

  it('loses no other result when calls time out or are aborted', async () => {
    const guest = await command(
      `(if (i32.eqz (call $read (i32.const 100) (i32.const 1))) (then ${SPIN})) ${ECHO}`,
    );
    const [patient, hasty] = [programOf(guest), programOf(guest, { timeoutMs: 300 })];
    for (let round = 0; round < 100; round++)
      await Promise.all([patient, hasty].map((p) => sandbox.run(p, callOf('x'))));

    for (let round = 0; round < 3; round++) {
      const controller = new AbortController();
      const aborted = sandbox.run(patient, callOf('', { signal: controller.signal })).catch(() => 'aborted');
      const before = times(10, (index) => sandbox.run(patient, callOf(`x${index}`)));
      const endless = sandbox.run(hasty, callOf());
      const after = times(10, (index) => sandbox.run(patient, callOf(`x${index}`)));
      setTimeout(() => controller.abort(), round * 2);
      expect((await Promise.all([...before, ...after])).map(outputOf).join('')).toBe('01234567890123456789');
      expect([await aborted, (await endless).failure?.code]).toEqual(['aborted', 'TIMEOUT']);
    }
  });
});

describe('on one thread', () => {
  const single = useSandbox({ maxThreads: 1 }).sandbox;

  it('queues take turns', async () => {
    // These calls compute, since one that waits would earn the other queue a thread of its own.
    const guest = await command(countTo(20_000_000));
    const [a, b] = [programOf(guest), programOf(guest)];
    await single.run(a, callOf());
    const release = await hog(1, {}, single, SPIN);
    await eventually(() => expect(single.stats().running).toBe(1));
    let order = '';
    const calls = [...'aaabbb'].map((name) =>
      single.run(name === 'a' ? a : b, callOf()).then(() => (order += name)),
    );
    await release();
    await Promise.all(calls);
    expect(order).toBe('ababab');
  });

  it('a stream of quick calls lets a newcomer in', async () => {
    const quick = programOf(await command(countTo(100_000)));
    let [calls, isOver] = [0, false];
    const stream = Promise.all(
      times(64, async () => {
        while (!isOver) {
          await single.run(quick, callOf());
          calls++;
        }
      }),
    );
    await eventually(() => expect(calls).toBeGreaterThan(1000));
    const outcome = await single
      .run(programOf(await command(ECHO)), callOf('in'))
      .finally(() => (isOver = true));
    await stream;
    expect(outputOf(outcome).toString()).toBe('in');
  });
});

describe('loading', () => {
  it('never runs a missing or altered binary, and recovers once it is restored', async () => {
    const bytes = await command(`(call $write (i32.const 1) 'genuine')`);
    const stored = [undefined, await command(`(call $write (i32.const 1) 'altered')`), bytes];
    const program = programOf(bytes, { load: async () => stored.shift() });
    expect((await sandbox.run(program, callOf())).failure?.code).toBe('MODULE_CORRUPT');
    expect((await sandbox.run(program, callOf())).failure?.code).toBe('MODULE_CORRUPT');
    const outcomes = await Promise.all(times(3, () => sandbox.run(program, callOf())));
    expect(outcomes.map(outputOf).join()).toBe('genuine,genuine,genuine');
  });

  it("passes on the store's error", async () => {
    const load = () => Promise.reject(new Error('store is down'));
    await expect(run(command('nop nop'), { load })).rejects.toThrow('store is down');
  });
});
