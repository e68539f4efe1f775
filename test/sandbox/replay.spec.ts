import type { CallResult } from '#sandbox';
import { callOf, command, MIB, outputOf, SPIN, useSandbox } from './guests';
import { fetcher, LOOPBACK, useServer } from './servers';

const { run } = useSandbox({ allowedRanges: LOOPBACK });
const server = useServer();

const record = (input = '') => callOf(input, { record: true });
const replay = ({ trace }: CallResult, input = '') => callOf(input, { replay: trace as Uint8Array });
const kept = (text: string) => ({ size: text.length, base64: btoa(text) });
const show = (length: number) => `(call $write (i32.const 1) (i32.const 100) (i32.const ${length}))`;
const clock = (id: number) =>
  `(drop (call $clock_time_get (i32.const ${id}) (i64.const 0) (i32.const 100))) ${show(8)}`;
const RANDOM = `(drop (call $random_get (i32.const 100) (i32.const 16))) ${show(16)}`;

describe('a replay', () => {
  it('gives the recorded clock and random bytes', async () => {
    const guest = command(`${clock(0)} (call $sleep (i32.const 5)) ${clock(1)} ${RANDOM}`);
    const recorded = await run(guest, {}, record());
    expect(outputOf(await run(guest))).not.toEqual(outputOf(recorded));
    expect(await run(guest, {}, replay(recorded))).toMatchObject({
      output: recorded.output,
      divergences: [],
    });
  });

  it('goes on deterministically when they run out, and sleeps without waiting', async () => {
    const recorded = await run(command(''), {}, record());
    const guest = command(`${clock(1)} (call $sleep (i32.const 200000)) ${clock(1)} ${RANDOM} ${RANDOM}`);
    const again = async () => outputOf(await run(guest, { timeoutMs: 300_000 }, replay(recorded)));
    const output = await again();
    expect(await again()).toEqual(output);
    expect(output.readBigUInt64LE(8) - output.readBigUInt64LE(0)).toBeGreaterThanOrEqual(200e9);
    expect(output.subarray(16, 32)).not.toEqual(output.subarray(32));
  });

  it('times out where sleeping would have', async () => {
    const recorded = await run(command(''), {}, record());
    expect((await run(command('(call $sleep (i32.const 200000))'), {}, replay(recorded))).failure?.code).toBe(
      'TIMEOUT',
    );
  });

  it('answers HTTP from the trace, and reports a changed body and an unrecorded request', async () => {
    const url = `${server.url}/zz-marker-91`;
    const settings = { allowedHosts: [server.host], secrets: ['zz-marker-91'] };
    const [post, put] = ['POST', 'PUT'].map((method) => JSON.stringify({ url, method }));
    const recorded = await run(fetcher('one'), settings, record(post));
    const { output, logs } = recorded;
    const masked = `${server.url}/***`;

    expect(await run(fetcher('one'), settings, replay(recorded, post))).toMatchObject({
      output,
      logs,
      divergences: [],
    });
    expect(await run(fetcher('two'), settings, replay(recorded, post))).toMatchObject({
      output,
      divergences: [
        {
          kind: 'request_body_changed',
          method: 'POST',
          url: masked,
          recordedBody: kept('one'),
          replayedBody: kept('two'),
        },
      ],
    });
    expect(await run(fetcher('one'), settings, replay(recorded, put))).toMatchObject({
      failure: { code: 'HOST_FUNCTION_ERROR' },
      divergences: [
        { kind: 'unrecorded_request', method: 'PUT', url: masked, replayedBody: kept('one') },
        { kind: 'request_not_made', method: 'POST', url: masked, recordedBody: kept('one') },
      ],
    });
    expect(server.seen).toHaveLength(1);
  });

  it.each([
    ['HOST_FUNCTION_ERROR', `size=${7 * MIB}`, 20_000],
    ['TIMEOUT', 'hang', 1000],
  ])('repeats a request that ended in %s', async (code, query, timeoutMs) => {
    const settings = { allowedHosts: [server.host], timeoutMs };
    const input = JSON.stringify({ url: `${server.url}/?${query}` });
    const recorded = await run(fetcher(), settings, record(input));
    expect(recorded.failure?.code).toBe(code);
    expect(await run(fetcher(), settings, replay(recorded, input))).toMatchObject({
      failure: recorded.failure,
      divergences: [],
    });
  });

  it('fails a request to a host that the replayed version does not allow', async () => {
    const input = JSON.stringify({ url: server.url });
    const recorded = await run(fetcher(), { allowedHosts: [server.host] }, record(input));
    const live = await run(fetcher(), {}, callOf(input));
    expect(live.failure?.code).toBe('HOST_FUNCTION_ERROR');
    expect(await run(fetcher(), {}, replay(recorded, input))).toMatchObject({
      failure: live.failure,
      divergences: [{ kind: 'request_not_made' }],
    });
  });

  it('can use the trace of a call that timed out', async () => {
    const draw = '(drop (call $random_get (i32.const 100) (i32.const 16)))';
    const recorded = await run(command(draw + SPIN), { timeoutMs: 500 }, record());
    const drawn = outputOf(await run(command(RANDOM), {}, replay(recorded)));
    expect(Buffer.from(recorded.trace as Uint8Array).includes(drawn)).toBe(true);
  });

  it('refuses a damaged trace', async () => {
    const { trace } = await run(command(RANDOM), {}, record());
    const outcome = await run(
      command(RANDOM),
      {},
      callOf('', { replay: (trace as Uint8Array).subarray(0, -1) }),
    );
    expect(outcome.failure?.message).toContain('recording is damaged');
  });
});

it('marks a trace over the limit, and lets the call succeed', async () => {
  const guest = command(`(drop (call $random_get (i32.const 0) (i32.const ${8 * MIB})))`, '', 128);
  const { failure, trace } = await run(guest, {}, record());
  expect([failure, trace]).toEqual([undefined, 'too-large']);
});
