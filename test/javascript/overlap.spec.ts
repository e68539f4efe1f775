import fc from 'fast-check';
import { MemoryBudget } from '#base/memory';
import type { CallResult, Program } from '#sandbox';
import { MIB, outputOf, programOf, useSandbox } from '../sandbox/guests';
import { LOOPBACK } from '../sandbox/servers';
import { eventually } from '../support/eventually';
import { requestFor, wasmOf } from './functions';
import { useUpstream } from './upstream';

/** Runs lanes side by side. Each step is a sleep or a request with a time limit, and the output is the order of their ends. */
const LANES = `
export default async (request) => {
  const ended = [];
  const run = async ({ url, ms }) => {
    if (!url) return new Promise((resolve) => setTimeout(resolve, ms, 'slept'));
    const signal = ms ? AbortSignal.timeout(ms) : undefined;
    return fetch(url, { signal, method: 'POST', body: url }).then(async (reply) => (await reply.bytes()).length, (error) => error.name);
  };
  await Promise.all((await request.json()).map(async (steps, lane) => {
    for (const step of steps) {
      ended.push([lane, await run(step), Date.now(), Math.random()]);
      console.log('lane', lane);
    }
  }));
  return Response.json(ended);
};`;

type Step = { url?: string; ms?: number };

const memory = new MemoryBudget(1024 * MIB);
const { sandbox } = useSandbox({ allowedRanges: LOOPBACK, maxThreads: 2, memory });
const { sandbox: unparked } = useSandbox({ allowedRanges: LOOPBACK, parksCalls: false });
const upstream = useUpstream();
let program: Program;
let wasm: Buffer;

beforeAll(async () => {
  wasm = await wasmOf(LANES);
  program = programOf(wasm, { allowedHosts: ['127.0.0.1'], maxMemory: 128 * MIB });
});

const lanes = (steps: Step[][], rest = {}) => requestFor('/', JSON.stringify(steps), rest);
const endsOf = (result: CallResult) =>
  (JSON.parse(outputOf(result).toString().split('\n\n')[1]!) as unknown[][]).map((end) => end.slice(0, 2));

it.each([
  ['parked', sandbox],
  ['on its thread', unparked],
])(
  'a call with overlapping waits, %s, repeats no request, logs once and replays exactly',
  async (_name, runner) => {
    const step = fc.record({ delay: fc.option(fc.nat(30), { nil: undefined }), ms: fc.nat(30) });
    const plans = fc.array(fc.array(step, { minLength: 1, maxLength: 3 }), { minLength: 1, maxLength: 5 });
    let count = 0;
    const holds = fc.asyncProperty(plans, async (plan) => {
      const steps = plan.map((lane) =>
        lane.map(({ delay, ms }) => ({
          ms,
          url: delay === undefined ? undefined : `${upstream.url}/after?ms=${delay}&id=${count++}`,
        })),
      );
      const live = await runner.run(program, lanes(steps, { record: true }));
      expect(endsOf(live)).toHaveLength(steps.flat().length);
      expect(live.logs).toHaveLength(steps.flat().length);
      const replayed = await runner.run(program, lanes(steps, { replay: live.trace }));
      expect([outputOf(replayed).toString(), replayed.logs, replayed.divergences]).toEqual([
        outputOf(live).toString(),
        live.logs,
        [],
      ]);
    });
    await fc.assert(holds, { numRuns: 25 });
    expect(new Set(upstream.requests.map(({ url }) => url)).size).toBe(upstream.requests.length);
    expect(upstream.requests.filter(({ url, body }) => body !== upstream.url + url && body !== '')).toEqual(
      [],
    );
  },
);

it('a version that waits differently gets answers as quick or as slow as they were', async () => {
  const [slow, quick] = [{ url: `${upstream.url}/after?ms=400` }, { url: `${upstream.url}/after?ms=0` }];
  const { trace } = await sandbox.run(program, lanes([[slow], [quick]], { record: true }));
  const replay = async (steps: Step[][]) =>
    endsOf(await sandbox.run(program, lanes(steps, { replay: trace })));
  expect(await replay([[{ ...slow, ms: 20 }]])).toEqual([[0, 'TimeoutError']]);
  expect(await replay([[{ ms: 9000 }], [slow], [quick], [{ url: `${upstream.url}/new` }]])).toEqual(
    expect.arrayContaining([[3, 'TypeError']]),
  );
  expect((await replay([[{ ms: 9000 }], [slow], [quick]])).map(([lane]) => lane)).toEqual([2, 1, 0]);
});

it('a lone request keeps the trace at the version that the first release reads', async () => {
  const versionOf = async (steps: Step[][]) =>
    (await sandbox.run(program, lanes(steps, { record: true }))).trace?.[0];
  const request = { url: `${upstream.url}/echo` };
  expect([await versionOf([[request, { ms: 1 }]]), await versionOf([[request], [request]])]).toEqual([1, 2]);
});

it('calls with several requests under way hold no thread, and give back all their memory', async () => {
  const held = { url: `${upstream.url}/held` };
  const calls = Promise.all(
    Array.from({ length: 20 }, () =>
      sandbox.run(program, lanes([[held], [held], [{ ...held, ms: 15_000 }]])),
    ),
  );
  await eventually(() => expect([sandbox.stats().parked, upstream.held.length]).toEqual([20, 60]));
  for (const response of upstream.held) response.end('done');
  for (const result of await calls) expect(endsOf(result).map(([, end]) => end)).toEqual([4, 4, 4]);
  await eventually(() => expect(memory.usage('waiting').held).toBe(0));
});

it('large replies are read one at a time, and all arrive', async () => {
  const large = { url: `${upstream.url}/large?bytes=${3 * MIB}` };
  let peak = 0;
  const watch = setInterval(() => (peak = Math.max(peak, memory.usage('waiting').held)), 1);
  const result = await sandbox.run(program, lanes(Array.from({ length: 12 }, () => [large])));
  clearInterval(watch);
  expect(endsOf(result).map(([, end]) => end)).toEqual(Array(12).fill(3 * MIB));
  expect(peak).toBeLessThan(18 * MIB);
});

it('a time-out closes every request that is under way, and replays as a time-out', async () => {
  const hasty = programOf(wasm, { allowedHosts: ['127.0.0.1'], timeoutMs: 1500 });
  const steps = [[{ url: `${upstream.url}/held` }], [{ url: `${upstream.url}/held` }]];
  const { failure, trace } = await sandbox.run(hasty, lanes(steps, { record: true }));
  expect(failure?.code).toBe('TIMEOUT');
  await eventually(() =>
    expect([upstream.held.map(({ destroyed }) => destroyed), memory.usage('waiting').held]).toEqual([
      [true, true],
      0,
    ]),
  );
  expect((await sandbox.run(hasty, lanes(steps, { replay: trace }))).failure?.code).toBe('TIMEOUT');
});
