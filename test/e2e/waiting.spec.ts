import { once } from 'node:events';
import { createServer, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { plugin } from '../sandbox/guests';
import { describeOnPair, useServer } from '../support/annal';
import { type Api, bodyOf } from '../support/api';
import { eventually } from '../support/eventually';
import { prints } from '../support/guests';

/** Logs, makes the request that its input describes, logs again, and gives the variable NAME. */
const waits = (name: string) =>
  plugin(`(call $log_info (call $block 'before'))
    (drop (call $http_request (call $input_offset) (i64.const 0)))
    (call $log_info (call $config_get (call $block 'ANNAL_INVOCATION_ID')))
    (call $reply (call $config_get (call $block '${name}')))`);

const times = <T>(count: number, make: () => T) => Array.from({ length: count }, make);

describeOnPair('calls that wait', () => {
  const on = useServer({ ANNAL_OUTBOUND_ALLOWED_RANGES: '127.0.0.1/32', ANNAL_MAX_THREADS: '4' });
  const patient = { allowed_hosts: ['127.0.0.1'], timeout: 120 };
  const open: ServerResponse[] = [];
  const upstream = createServer((_request, response) => void open.push(response));
  let input: string;

  beforeAll(async () => {
    await once(upstream.listen(0, '127.0.0.1'), 'listening');
    input = JSON.stringify({ url: `http://127.0.0.1:${(upstream.address() as AddressInfo).port}` });
  });
  beforeEach(() => void open.splice(0));
  afterAll(() => void upstream.close().closeAllConnections());

  const areParked = (count: number) =>
    eventually(async () => {
      expect((await on.api.get('/metrics')).text).toContain(`\nannal_calls_parked ${count}\n`);
      expect(open.filter(({ writableEnded }) => !writableEnded).length).toBe(count);
    });
  const answerAll = () => open.forEach((response) => response.end());
  const enqueue = (name: string) => on.api.invoke(name, input, { prefer: 'respond-async' });
  const inState = (api: Api, name: string, state: string) =>
    api.all(`/deliveries/v1?function=${name}&state=${state}`, 'deliveries');

  it('keep their version, variables and id through a deploy, log once, and replay the same', async () => {
    const { api } = on;
    const config = { ...patient, record: true, environment: { WORD: 'first' } };
    const name = await api.create(await waits('WORD'), { config });
    const calls = Promise.all(times(20, () => api.invoke(name, input)));
    await areParked(20);
    bodyOf(
      await api.register(name, { wasm: await prints('other'), config: { environment: { WORD: 'second' } } }),
    );
    expect((await api.invoke(name)).text).toBe('other');
    answerAll();

    for (const { text, headers } of await calls) {
      const id = headers.get('x-invocation-id');
      expect([text, headers.get('x-function-version')]).toEqual(['first', '1']);
      const { logs } = await eventually(() => api.read(`${name}/invocations/${id}`));
      expect(logs).toMatchObject([{ message: 'before' }, { message: id }]);
    }
    await eventually(async () => {
      const report = bodyOf(await api.post(`/functions/v1/${name}/replay`, { version: 1 }));
      expect(report.same).toBeGreaterThanOrEqual(20);
    });
    expect(open.length).toBe(20);
  });

  it.each([
    [{ max_concurrency: 5 }, 5],
    [{ ordered: true }, 1],
  ])('count against %j when they are deliveries', async (limit, atOnce) => {
    const { api } = on;
    const name = await api.create(await waits('WORD'), { config: { ...patient, ...limit } });
    await Promise.all(times(2 * atOnce, () => enqueue(name)));
    await areParked(atOnce);
    expect(await inState(api, name, 'pending')).toHaveLength(atOnce);
    answerAll();
    await areParked(atOnce);
    answerAll();
    await eventually(async () => expect(await inState(api, name, 'succeeded')).toHaveLength(2 * atOnce));
    expect(open.length).toBe(2 * atOnce);
  });

  it('far outnumber the threads, and end before a process that is told to stop', async () => {
    const { api, site } = on;
    const name = await api.create(await waits('ANNAL_FUNCTION'), { config: patient });
    await Promise.all(times(150, () => enqueue(name)));
    const calls = Promise.all(times(50, () => api.invoke(name, input)));
    await areParked(200);
    const stopped = api.process.stop();
    const next = await site.start('gateway');
    answerAll();
    expect((await calls).map(({ text }) => text)).toEqual(times(50, () => name));
    expect(await stopped).toBe(0);
    await eventually(async () =>
      expect(await inState(next, name, 'succeeded')).toMatchObject(times(150, () => ({ attempts: 1 }))),
    );
    expect(open.length).toBe(200);
  });
});
