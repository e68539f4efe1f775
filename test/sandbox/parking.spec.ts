import { createServer, type ServerResponse } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { MemoryBudget } from '#base/memory';
import { type Call, type CallResult, OverloadedError, type Program, Sandbox } from '#sandbox';
import { parseTrace } from '../../libs/sandbox/host/trace';
import { eventually } from '../support/eventually';
import { callOf, command, ECHO, MIB, outputOf, plugin, programOf, SPIN, useSandbox } from './guests';
import { fetcher, LOOPBACK, useListener } from './servers';

const { sandbox, run } = useSandbox({ allowedRanges: LOOPBACK });
const listen = useListener();
const LOCAL = { allowedHosts: ['127.0.0.1'] };
const FETCH = '(call $http_request (call $input_offset) (i64.const 0))';
const sleep = (ms: number) => `(call $sleep (i32.const ${ms}))`;
const times = <T>(count: number, make: (index: number) => T) =>
  Array.from({ length: count }, (_, index) => make(index));
const messagesOf = ({ logs }: CallResult) => logs.map(({ message }) => message);
const reaches = (stats: object, on = sandbox) => eventually(() => expect(on.stats()).toMatchObject(stats));

/** A server that answers only when the test does. */
async function gatedServer() {
  const open: ServerResponse[] = [];
  const port = await listen(createServer((_request, response) => void open.push(response)));
  const input = JSON.stringify({ url: `http://127.0.0.1:${port}/` });
  return { open, input, has: (count: number) => eventually(() => expect(open.length).toBe(count)) };
}

function countingParks(input: string, rest: Partial<Call> = {}) {
  const counted = { parks: 0, call: callOf(input, rest) };
  counted.call.background = { onParked: () => void counted.parks++, onWoken: () => undefined };
  return counted;
}

afterEach(() => reaches({ running: 0, parked: 0, queued: 0 }));

describe('a guest with seeded waits, clock reads and random bytes', () => {
  const keeping = useSandbox({ allowedRanges: LOOPBACK, parksCalls: false }).sandbox;
  // The guest appends all that it learns to its output, and posts the output so far with each request.
  const [START, END] = ['(i32.const 8192)', '(global.get $end)'];
  const SO_FAR = `${START} (i32.sub ${END} ${START})`;
  const advance = (bytes: string) => `(global.set $end (i32.add ${END} ${bytes}))`;
  const step = fc.oneof(
    fc.record({ kind: fc.constant('sleep'), size: fc.constantFrom(1, 15, 25) }),
    fc.record({ kind: fc.constant('request'), size: fc.constantFrom(0, 15, 25) }),
    fc.record({ kind: fc.constant('clock'), size: fc.nat(1) }),
    fc.record({ kind: fc.constant('random'), size: fc.nat(300) }),
  );

  function codeOf({ kind, size }: { kind: string; size: number }, url: string) {
    if (kind === 'sleep') return sleep(size);
    if (kind === 'random')
      return `(drop (call $random_get ${END} (i32.const ${size}))) ${advance(`(i32.const ${size})`)}`;
    if (kind === 'clock')
      return `(drop (call $clock_time_get (i32.const ${size}) (i64.const 0) ${END})) ${advance('(i32.const 8)')}`;
    const request = JSON.stringify({ method: 'POST', url: `${url}/${size}` });
    return `(i64.store ${END} (call $load_u64 (call $http_request (call $block '${request}') (call $block ${SO_FAR}))))
      ${advance('(i32.const 8)')}`;
  }

  /** Two live runs differ in their readings, and in the request bodies that hold them. */
  function shapeOf({ trace, output, logs }: CallResult) {
    const { clock, random, exchanges } = parseTrace(trace as Uint8Array);
    const requests = exchanges.map(({ method, url, answer }) => [method, url, answer]);
    return { readings: clock.length, random: random.length, requests, output: output.length, logs };
  }

  it('gives the same output, logs and trace whether or not it gave its thread back', async () => {
    const posted: Buffer[] = [];
    const port = await listen(
      createServer(async (request, response) => {
        posted.push(await buffer(request));
        response.sendDate = false;
        setTimeout(() => response.end(`reply ${posted.length} `), Number(request.url?.slice(1)));
      }),
    );
    let parks = 0;
    const property = fc.asyncProperty(
      fc.array(step, { maxLength: 10, size: 'max' }),
      fc.boolean(),
      async (all, isPlugin) => {
        const steps = all.filter(({ kind }) => isPlugin || kind !== 'request');
        const code = steps
          .map(
            (each, index) =>
              `(call $write (i32.const 2) '${index}\n') ${codeOf(each, `http://127.0.0.1:${port}`)}`,
          )
          .join(' ');
        const fields = '(global $end (mut i32) (i32.const 8193))';
        const guest = isPlugin
          ? plugin(`${code} (call $reply (call $block ${SO_FAR}))`, fields)
          : command(`${code} (call $write (i32.const 1) ${SO_FAR})`, fields);
        const program = programOf(await guest, LOCAL);

        posted.length = 0;
        const counted = countingParks('', { record: true });
        const parked = await sandbox.run(program, counted.call);
        const output = outputOf(parked);
        parks += counted.parks;
        expect(messagesOf(parked)).toEqual(steps.map((_, index) => String(index)));
        expect(posted).toHaveLength(steps.filter(({ kind }) => kind === 'request').length);
        for (const body of posted) expect(body).toEqual(output.subarray(0, body.length));

        // A replay is one unbroken run that gets the same answers.
        const unbroken = await keeping.run(
          program,
          callOf('', { record: true, replay: parked.trace as Uint8Array }),
        );
        expect([outputOf(unbroken), unbroken.logs, unbroken.divergences]).toEqual([output, parked.logs, []]);
        expect(unbroken.trace).toEqual(parked.trace);

        posted.length = 0;
        expect(shapeOf(await keeping.run(program, callOf('', { record: true })))).toEqual(shapeOf(parked));
      },
    );
    await fc.assert(property, { numRuns: 30 });
    expect(parks).toBeGreaterThan(10);
  });
});

describe('a call that waits', () => {
  it('is one of thousands, which hold up nobody and count on the budget', async () => {
    const memory = new MemoryBudget(1024 * MIB);
    const own = new Sandbox({ maxThreads: 4, allowedRanges: [], memory });
    const program = programOf(await command(sleep(100_000)), { timeoutMs: 200_000 });
    const controllers = times(3000, () => new AbortController());
    const calls = Promise.allSettled(
      controllers.map(({ signal }) => own.run(program, callOf('', { signal }))),
    );
    await reaches({ parked: 3000, running: 0, queued: 0 }, own);
    expect(memory.usage('waiting').held).toBeGreaterThan(3000 * 8000);
    expect(outputOf(await own.run(programOf(await command(ECHO)), callOf('in'))).toString()).toBe('in');
    for (const controller of controllers) controller.abort();
    expect((await calls).filter(({ status }) => status !== 'rejected')).toEqual([]);
    expect([own.stats().parked, memory.usage('waiting').held]).toEqual([0, 0]);
    await own.close();
  });

  it('gives its thread back when a server that was quick turns slow', async () => {
    let held: ServerResponse[] | undefined = undefined;
    const port = await listen(createServer((_request, response) => held?.push(response) ?? response.end()));
    const program = programOf(await fetcher(), LOCAL);
    const fetch = () => sandbox.run(program, callOf(JSON.stringify({ url: `http://127.0.0.1:${port}` })));
    for (let round = 0; round < 100; round++) await fetch();
    held = [];
    const calls = Promise.all(times(20, fetch));
    await reaches({ parked: 20 });
    await eventually(() => expect(held.length).toBe(20));
    for (const response of held) response.end('late');
    expect((await calls).map(outputOf).join()).toBe(times(20, () => 'late').join());
  });

  it('is not seen to unwind by a guest that catches everything', async () => {
    const counted = countingParks('');
    const guest = command(
      `(loop $retry (try (do ${sleep(300)}) (catch_all (br $retry)))) (call $write (i32.const 1) 'ok')`,
    );
    expect(outputOf(await run(guest, {}, counted.call)).toString()).toBe('ok');
    expect(counted.parks).toBe(1);
  });

  it.each([
    ['has much memory', `(drop (memory.grow (i32.const 1100))) ${sleep(100)}`],
    [
      'has drawn much from the host',
      `(drop (call $random_get (i32.const 0) (i32.const ${MIB}))) ${sleep(100)}`,
    ],
    ['waits only briefly', sleep(1)],
    [
      'has computed for longer than it waits',
      `(local i32) (loop $more (br_if $more (i32.lt_u (local.tee 0 (i32.add (local.get 0) (i32.const 1))) (i32.const 100000000)))) ${sleep(20)}`,
    ],
  ])('keeps its thread if it %s', async (_name, code) => {
    const counted = countingParks('');
    outputOf(await run(command(code, '', 17), { maxMemory: 128 * MIB }, counted.call));
    expect(counted.parks).toBe(0);
  });

  it('fails, and sends nothing more, if it asks for something else when it is run again', async () => {
    const server = await gatedServer();
    const call = callOf(server.input);
    const result = run(fetcher(), LOCAL, call);
    await server.has(1);
    await reaches({ parked: 1 });
    call.input = Buffer.from(server.input.replace('/"', '/other"'));
    server.open[0]!.end();
    expect((await result).failure).toEqual({
      code: 'HOST_FUNCTION_ERROR',
      message: expect.stringContaining('run again'),
    });
    expect(server.open.length).toBe(1);
  });

  it('runs to its end though its caller has left, and before the sandbox closes', async () => {
    const own = new Sandbox({ maxThreads: 2, allowedRanges: LOOPBACK });
    const server = await gatedServer();
    const connection = { destroyed: false };
    const result = own.run(programOf(await fetcher(), LOCAL), callOf(server.input, { connection }));
    await server.has(1);
    await reaches({ parked: 1 }, own);
    connection.destroyed = true;
    const closed = own.close();
    setTimeout(() => server.open[0]!.end('done'), 50);
    await closed;
    expect(outputOf(await result).toString()).toBe('done');
  });
});

describe('the time-out', () => {
  const LOG = `(call $write (i32.const 2) 'key=hunter2000\n')`;
  const settings = { ...LOCAL, timeoutMs: 500, secrets: ['hunter2000'] };

  it.each([
    ['one long sleep', sleep(100_000)],
    ['many short ones', `(loop $more ${sleep(100)} (br $more))`],
    ['a sleep and then a loop', `${sleep(400)} ${SPIN}`],
    ['a sleep and then another', `${sleep(300)} ${sleep(300)}`],
  ])('covers %s, and leaves the logs', async (_name, code) => {
    const result = await run(command(`${LOG} ${code}`), settings);
    expect([result.failure?.code, messagesOf(result)]).toEqual(['TIMEOUT', ['key=***']]);
    expect(result.durationMs).toBeGreaterThanOrEqual(500);
  });

  it('ends the request, and leaves a trace that replays as a time-out', async () => {
    const server = await gatedServer();
    const program = programOf(await plugin(`${LOG} (drop ${FETCH})`), { ...settings, timeoutMs: 2000 });
    const result = await sandbox.run(program, callOf(server.input, { record: true }));
    const replayed = await sandbox.run(program, callOf(server.input, { replay: result.trace as Uint8Array }));
    expect([result.failure?.code, replayed.failure, replayed.logs]).toEqual([
      'TIMEOUT',
      result.failure,
      result.logs,
    ]);
    await eventually(() => expect(server.open.map(({ closed }) => closed)).toEqual([true]));
  });

  it('covers the wait for a thread afterwards, unless the call is in the background', async () => {
    const own = new Sandbox({ maxThreads: 1, allowedRanges: [] });
    const program = programOf(await command(sleep(700)), { timeoutMs: 1000 });
    const spinner = programOf(await command(SPIN), { timeoutMs: 1500 });
    await own.run({ ...spinner, timeoutMs: 1 }, callOf());
    const calls = [own.run(program, callOf()), own.run(program, countingParks('').call)];
    await reaches({ parked: 2 }, own);
    await own.run(spinner, callOf());
    expect((await Promise.all(calls)).map(({ failure }) => failure?.code)).toEqual(['TIMEOUT', undefined]);
    await own.close();
  });
});

describe('a concurrency limit that is set', () => {
  it.each([
    [2, 0],
    [2, 300],
    [30, 0],
  ])('counts parked calls: %i at once, after %i calls that did not wait', async (maxConcurrency, warmUps) => {
    const server = await gatedServer();
    const guest = await plugin(`(if (i64.ne (call $input_length) (i64.const 0)) (then (drop ${FETCH})))`);
    const program = programOf(guest, { ...LOCAL, maxConcurrency });
    await Promise.all(times(warmUps, () => sandbox.run(program, callOf())));
    const calls = Promise.all(times(maxConcurrency + 5, () => sandbox.run(program, callOf(server.input))));
    for (let ended = 0; ended < 5; ended++) {
      await reaches({ queued: 5 - ended });
      await server.has(maxConcurrency + ended);
      server.open[ended]!.end();
    }
    await server.has(maxConcurrency + 5);
    for (const response of server.open) response.end();
    (await calls).forEach(outputOf);
  });

  it('still lets only 1,000 more queue', async () => {
    const settings: Partial<Program> = { maxConcurrency: 2, timeoutMs: 200_000 };
    const program = programOf(await command(sleep(100_000)), settings);
    const controllers = times(1002, () => new AbortController());
    const calls = Promise.allSettled(
      controllers.map(({ signal }) => sandbox.run(program, callOf('', { signal }))),
    );
    await reaches({ parked: 2, queued: 1000 });
    await expect(sandbox.run(program, callOf())).rejects.toThrow(OverloadedError);
    for (const controller of controllers.reverse()) controller.abort();
    await calls;
  });
});

describe('the memory budget', () => {
  // Waiting calls may have 16 MiB of this, and new ones start while they have less than half of that.
  const memory = new MemoryBudget(64 * MIB);
  const own = useSandbox({ memory, maxThreads: 2, allowedRanges: LOOPBACK }).sandbox;
  afterEach(() => eventually(() => expect(memory.usage('waiting').held).toBe(0)));

  it('makes calls queue once there is no room to park them', async () => {
    const server = await gatedServer();
    const program = programOf(await fetcher(), LOCAL);
    const calls = Promise.all(times(400, () => own.run(program, callOf(server.input))));
    await eventually(() => expect(memory.usage('waiting').held).toBeGreaterThan(8 * MIB));
    await reaches({ running: 0 }, own);
    expect(own.stats().queued).toBeGreaterThan(100);
    await eventually(() => {
      for (const response of server.open) response.end();
      expect(server.open.length).toBe(400);
    });
    (await calls).forEach(outputOf);
  });

  it.each(['identity', 'gzip'])('makes large replies take turns (%s)', async (coding) => {
    const body = coding === 'gzip' ? gzipSync(Buffer.alloc(3 * MIB)) : Buffer.alloc(3 * MIB);
    const server = await gatedServer();
    const guest = plugin(`(if (i64.ne (call $length ${FETCH}) (i64.const ${3 * MIB})) (then unreachable))`);
    const program = programOf(await guest, LOCAL);
    const calls = Promise.all(times(30, () => own.run(program, callOf(server.input))));
    await server.has(30);
    let peak = 0;
    const timer = setInterval(() => (peak = Math.max(peak, memory.usage('waiting').held)), 1);
    for (const response of server.open) response.setHeader('content-encoding', coding).end(body);
    (await calls.finally(() => clearInterval(timer))).forEach(outputOf);
    expect(peak).toBeGreaterThan(3 * MIB);
    expect(peak).toBeLessThan(32 * MIB);
  });
});
