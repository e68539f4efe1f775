import { setImmediate as nextTurn } from 'node:timers/promises';
import { MemoryBudget } from '#base/memory';
import { type Program, Sandbox } from '#sandbox';
import { Allowance } from '../../libs/sandbox/inline/allowance';
import { callOf, command, MIB, numbersOf, outputOf, plugin, programOf, SPIN } from './guests';

// Each test has its own, since only so many programs run inline at a time.
let sandbox: Sandbox;
let memory: MemoryBudget;
beforeEach(() => {
  memory = new MemoryBudget(2048 * MIB);
  sandbox = new Sandbox({ maxThreads: 4, allowedRanges: [], memory });
});
afterEach(() => sandbox.close());

/** Code for a command that is quick with an empty input, and runs `code` with any other. */
const ifAsked = (code: string) => `(if (call $read (i32.const 100) (i32.const 1)) (then ${code}))`;
const FOREVER = (code: string) => `(loop $again ${code} (br $again))`;
const times = (count: number, code: string) => `(i32.store (i32.const 200) (i32.const ${count}))
  (loop $more ${code} (i32.store (i32.const 200) (i32.sub (i32.load (i32.const 200)) (i32.const 1)))
    (br_if $more (i32.load (i32.const 200))))`;

/** Calls it until `count` calls have ended on this thread. */
async function warm(program: Program, count = 5) {
  const target = sandbox.inlineCounts().finished + count;
  for (let calls = 1; sandbox.inlineCounts().finished < target; calls++) {
    outputOf(await sandbox.run(program, callOf()));
    if (calls % 32 === 0) await nextTurn();
  }
  await nextTurn();
  return program;
}

/** Starts a call, and says where it is when `run` returns. */
function start(program: Program, call = callOf('x')) {
  const before = sandbox.inlineCounts();
  const result = sandbox.run(program, call);
  const { finished, handedOver } = sandbox.inlineCounts();
  const place =
    finished > before.finished ? 'inline' : handedOver > before.handedOver ? 'handed over' : 'pool';
  return { result, place };
}

/** The thread may lose its core in any one call, which then goes to the pool. */
async function runInline(program: Program, call = callOf('x')) {
  for (let attempt = 0; attempt < 20; attempt++) {
    await warm(program);
    const { result, place } = start(program, call);
    if (place === 'inline') return result;
    await result;
  }
  throw new Error('The call never ended on this thread');
}

async function handOver(program: Program, call = callOf('x')) {
  for (;;) {
    await warm(program, 100);
    const { result, place } = start(program, call);
    if (place === 'pool') await result;
    else {
      expect(place).toBe('handed over');
      return result;
    }
  }
}

it('a function that was quick a million times and then loops for ever times out, and holds up nobody', async () => {
  const program = programOf(await command(ifAsked(SPIN)), { timeoutMs: 1000, maxConcurrency: 2 });
  const neighbour = programOf(await command('(call $print (i32.const 7))'));
  await warm(neighbour);
  await warm(program, 1_000_000);

  let hasEnded = false;
  const endless = handOver(program).finally(() => (hasEnded = true));
  const { handedOver } = sandbox.inlineCounts();
  while (sandbox.inlineCounts().handedOver === handedOver) await nextTurn();
  expect(numbersOf(await runInline(neighbour))).toEqual([7]);
  expect(hasEnded).toBe(false);
  expect((await endless).failure?.code).toBe('TIMEOUT');
  await warm(program);
}, 120_000);

describe('a guest cannot keep this thread', () => {
  it.each([
    ['by catching what stops it', FOREVER(`(try (do ${SPIN}) (catch_all))`), ''],
    ['with tail calls', '(call $a)', '(func $a (return_call $b)) (func $b (return_call $a))'],
    [
      'with calls alone',
      '(call $fork (i32.const 60))',
      `(func $fork (param i32) (if (local.get 0) (then
        (call $fork (i32.sub (local.get 0) (i32.const 1))) (call $fork (i32.sub (local.get 0) (i32.const 1))))))`,
    ],
    ['with bulk memory', FOREVER('(memory.fill (i32.const 0) (i32.const 1) (i32.const 131072))'), ''],
    ['in host functions', FOREVER('(drop (call $random_get (i32.const 0) (i32.const 60000)))'), ''],
    ['by sleeping', '(call $sleep (i32.const 60000))', ''],
  ])('%s', async (_name, code, fields) => {
    const program = programOf(await command(ifAsked(code), fields), { timeoutMs: 150 });
    expect((await handOver(program)).failure?.code).toBe('TIMEOUT');
  });

  it('by doing so again and again', async () => {
    const program = await warm(programOf(await command(ifAsked(SPIN))), 1000);
    const stop = new AbortController();
    const calls = Array.from({ length: 8 }, () => start(program, callOf('x', { signal: stop.signal })));
    stop.abort(new Error('Enough'));
    await Promise.allSettled(calls.map(({ result }) => result));
    expect(calls.filter(({ place }) => place !== 'pool').length).toBeLessThanOrEqual(1);

    const allowance = new Allowance(0);
    let wasted = 0;
    for (let time = 0; time < 10_000; time++) {
      if (!allowance.admits(time)) continue;
      allowance.spend(1, false, 1);
      wasted++;
    }
    expect(wasted).toBeGreaterThan(0);
    expect(wasted).toBeLessThan(100);
  });

  it('by being called in a loop that never waits', async () => {
    const program = await warm(programOf(await command('')));
    let hasTurned = false;
    setImmediate(() => (hasTurned = true));
    let calls = 0;
    for (; !hasTurned && calls < 100_000; calls++) await sandbox.run(program, callOf());
    expect(calls).toBeLessThan(100_000);
  });
});

describe('a call that is handed over gives its result, and its logs once', () => {
  it.each([
    [
      'deep recursion',
      '(call $down (i32.const 5000))',
      '(func $down (param i32) (if (local.get 0) (then (call $down (i32.sub (local.get 0) (i32.const 1))))))',
    ],
    ['an exception', '(try (do (throw $tag)) (catch $tag))', '(tag $tag)'],
    ['a change to a table', '(table.set (i32.const 0) (ref.null func))', '(table 1 funcref)'],
    ['much memory', '(drop (memory.grow (i32.const 200)))', ''],
    [
      'one large copy',
      '(drop (memory.grow (i32.const 40))) (memory.fill (i32.const 9000) (i32.const 1) (i32.const 2000000))',
      '',
    ],
    [
      'one large piece of work for the host',
      '(drop (call $random_get (i32.const 9000) (i32.const 100000)))',
      '',
    ],
    ['many logs', times(100, "(call $write (i32.const 2) '\n')"), ''],
    ['a short sleep', '(call $sleep (i32.const 1))', ''],
  ])('after %s', async (_name, code, fields) => {
    const guest = ifAsked(
      `(call $write (i32.const 2) 'begun\n') (call $print (i32.const 1)) ${code} (call $print (i32.const 2))`,
    );
    const result = await handOver(programOf(await command(guest, fields)));
    expect(numbersOf(result)).toEqual([1, 2]);
    expect(result.logs).toEqual([{ level: 'info', message: 'begun' }]);
  });
});

describe('a call on this thread', () => {
  it('starts clean, also after one that was dropped halfway', async () => {
    const guest = await command(
      `(global.set $count (i32.add (global.get $count) (i32.const 1))) (call $print (global.get $count))
       (call $print (memory.grow (i32.const 3)))
       (i32.store (i32.const 300000) (i32.add (i32.load (i32.const 300000)) (i32.const 1)))
       (call $print (i32.load (i32.const 300000))) ${ifAsked('(call $sleep (i32.const 1))')}`,
      '(global $count (mut i32) (i32.const 0))',
    );
    const program = programOf(guest);
    const first = await runInline(program, callOf());
    expect(numbersOf(await handOver(program))).toEqual([1, 2, 1]);
    expect(numbersOf(await runInline(program, callOf()))).toEqual([1, 2, 1]);
    expect(numbersOf(first)).toEqual([1, 2, 1]);
  });

  it('has its variables, and its secrets masked in logs and failures', async () => {
    const guest = await plugin(`(if (i32.wrap_i64 (call $input_length)) (then
      (call $log_info (call $config_get (call $block 'NAME'))) (call $log_warn (call $config_get (call $block 'KEY')))
      (call $error_set (call $config_get (call $block 'KEY')))))`);
    const program = programOf(guest, { environment: { KEY: 'hunter2000' }, secrets: ['hunter2000'] });
    expect(await runInline(program, callOf('x', { variables: ['NAME', 'Ada'] }))).toMatchObject({
      failure: { code: 'FUNCTION_ERROR', message: 'The function reported an error: ***' },
      logs: [
        { level: 'info', message: 'Ada' },
        { level: 'warn', message: '***' },
      ],
    });
  });

  it('keeps to its memory limit', async () => {
    const guest = await command(ifAsked('(drop (memory.grow (i32.const 20))) unreachable'));
    expect((await runInline(programOf(guest, { maxMemory: MIB }))).failure?.code).toBe('MEMORY_LIMIT');
  });

  it('is recorded, and replays to the same result', async () => {
    const program = programOf(
      await command(`(drop (call $random_get (i32.const 100) (i32.const 8)))
        (drop (call $clock_time_get (i32.const 0) (i64.const 0) (i32.const 108)))
        (call $write (i32.const 1) (i32.const 100) (i32.const 16))`),
    );
    const recorded = await runInline(program, callOf('', { record: true }));
    const other = await runInline(program, callOf('', { record: true }));
    const replayed = await sandbox.run(program, callOf('', { replay: recorded.trace as Uint8Array }));
    expect(outputOf(replayed)).toEqual(outputOf(recorded));
    expect(outputOf(other)).not.toEqual(outputOf(recorded));
  });

  it('waits its turn under max_concurrency', async () => {
    const program = programOf(await command(ifAsked('(call $sleep (i32.const 50))')), { maxConcurrency: 1 });
    await warm(program);
    const [slow, quick] = [start(program), start(program, callOf())];
    expect(quick.place).toBe('pool');
    await Promise.all([slow.result, quick.result]);
  });

  it('does not start for a caller who has left', async () => {
    const program = await warm(programOf(await command('')));
    const { result, place } = start(program, callOf('', { connection: { destroyed: true } }));
    expect(place).toBe('pool');
    await result.catch(() => undefined);
  });
});

it('instances on this thread draw on the memory budget', async () => {
  const program = await warm(programOf(await command(ifAsked('(drop (memory.grow (i32.const 48)))'))));
  const before = memory.usage('modules').held;
  await runInline(program);
  expect(memory.usage('modules').held - before).toBeGreaterThanOrEqual(3 * MIB);
  await sandbox.close();
  expect(memory.free).toBe(memory.limit);
});

it.each([{ inlineCalls: false }, { reuseInstances: false }])(
  '%j keeps all calls in the pool',
  async (options) => {
    const own = new Sandbox({ maxThreads: 1, allowedRanges: [], ...options });
    const guest = await command('');
    let loads = 0;
    const program = programOf(guest, { load: async () => (loads++, guest) });
    for (let calls = 0; calls < 600; calls++) outputOf(await own.run(program, callOf()));
    await own.close();
    expect([own.inlineCounts().finished, loads]).toEqual([0, 1]);
  },
);
