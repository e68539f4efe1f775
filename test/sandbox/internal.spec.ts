import { setImmediate as nextTurn } from 'node:timers/promises';
import type { InternalHost, InternalRequest, Program } from '#sandbox';
import { internalUrlOf } from '../../libs/sandbox/outbound/internal';
import { callOf, outputOf, plugin, programOf, useSandbox } from './guests';
import {
  failedWith,
  fetcher,
  LOOPBACK,
  proxyServer,
  resolvesTo,
  useClients,
  useListener,
  useServer,
} from './servers';

const { sandbox, run } = useSandbox({ allowedRanges: LOOPBACK });
const outside = useServer();
const clientWith = useClients();
const listen = useListener();

/** Answers each request with how many it has had. GET is a quick read. */
function countingHost(wait: () => Promise<unknown> = async () => undefined) {
  const seen: InternalRequest[] = [];
  const internal: InternalHost = {
    async answer(request) {
      const count = seen.push(request);
      await wait();
      return { status: 200, headers: {}, body: Buffer.from(String(count)) };
    },
    isQuickRead: (method) => method === 'GET',
  };
  return { seen, internal };
}

describe('annal.internal', () => {
  it('is reached by no redirect, and no proxy hears of it', async () => {
    const proxy = proxyServer('a:b');
    const url = `http://a:b@127.0.0.1:${await listen(proxy.server)}`;
    const send = clientWith(
      { allowedRanges: LOOPBACK, proxy: { url, bypass: ['127.0.0.1'], resolvesNames: true } },
      resolvesTo('127.0.0.1'),
    );
    const to = encodeURIComponent(`http://annal.internal:${outside.port}/`);
    expect(await send(`${outside.url}/?status=302&to=${to}`, {}, ['127.0.0.1', '*.internal'])).toEqual(
      failedWith('redirected to annal.internal'),
    );
    expect([proxy.seen, outside.seen.length]).toEqual([[], 1]);
  });

  it('is a server on the network for a function that allows that very name', async () => {
    const send = clientWith({ allowedRanges: LOOPBACK }, resolvesTo('127.0.0.1'));
    const url = `http://annal.internal:${outside.port}/`;
    expect(await send(url, {}, ['Annal.Internal'])).toMatchObject({ body: 'reply 1' });
    const request = { method: 'GET', url, headers: {}, body: new Uint8Array() };
    const isOwn = (...hosts: string[]) => internalUrlOf(request, hosts) !== undefined;
    expect([isOwn('annal.internal'), isOwn(`annal.internal:${outside.port}`)]).toEqual([false, false]);
    expect([isOwn(), isOwn('*.internal'), isOwn('annal.internal:1')]).toEqual([true, true, true]);
  });

  it('refuses a header that no network would carry', async () => {
    const { seen, internal } = countingHost();
    const request = JSON.stringify({ url: 'http://annal.internal/', headers: { 'a=b': 'c' } });
    const { failure } = await run(fetcher('sent'), {}, callOf(request, { internal }));
    expect([failure?.message, seen]).toEqual([expect.stringContaining('Header name'), []]);
  });
});

describe('a function that reads at annal.internal, once it runs inline', () => {
  const request = (method: string) =>
    `(call $http_request (call $block '{"method":"${method}","url":"http://annal.internal/"}') (i64.const 0))`;
  /** It reads, and then writes if it has any input. */
  const readsFirst = () =>
    plugin(`(call $log_info (call $block 'began')) (call $reply ${request('GET')})
      (if (i32.wrap_i64 (call $input_length)) (then (drop ${request('POST')})))`);

  async function endInline(program: Program, record = false) {
    for (let calls = 1; calls < 100_000; calls++) {
      const { seen, internal } = countingHost();
      const { finished } = sandbox.inlineCounts();
      const result = await sandbox.run(program, callOf('', { internal, record }));
      if (sandbox.inlineCounts().finished > finished) return { result, seen };
      if (calls % 8 === 0) await nextTurn();
    }
    throw new Error('No call ended on this thread');
  }

  let program: Program;
  beforeAll(async () => void (program = programOf(await readsFirst(), { timeoutMs: 1000 })));
  beforeEach(() => endInline(program));

  it('reads once, logs once, and can be replayed', async () => {
    const { result, seen } = await endInline(program, true);
    expect([outputOf(result).toString(), result.logs, seen.length]).toEqual([
      '1',
      [{ level: 'info', message: 'began' }],
      1,
    ]);
    const replayed = await sandbox.run(program, callOf('', { replay: result.trace as Uint8Array }));
    expect([outputOf(replayed).toString(), replayed.divergences]).toEqual(['1', []]);
  });

  it('writes only once, from the pool', async () => {
    const { seen, internal } = countingHost();
    outputOf(await sandbox.run(program, callOf('x', { internal })));
    expect(seen.filter(({ method }) => method === 'POST')).toHaveLength(1);
  });

  it('still times out when the read is never answered', async () => {
    const { internal } = countingHost(() => new Promise(() => undefined));
    expect((await sandbox.run(program, callOf('', { internal }))).failure?.code).toBe('TIMEOUT');
  });
});
