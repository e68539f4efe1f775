import { useServer } from '../support/annal';
import { bodyOf, expectError } from '../support/api';
import { eventually } from '../support/eventually';
import { command, prints, sleeps } from '../support/guests';
import { RawRequest } from '../support/raw-http';

const MIB = 2 ** 20;
const held = useServer({ ANNAL_MEMORY_BUDGET: '256MiB', ANNAL_MAX_THREADS: '2' });

async function metric(name: string) {
  const lines = (await held.api.get('/metrics')).text.split('\n');
  return Number(lines.find((line) => line.startsWith(`${name} `))?.slice(name.length));
}

const reaches = (name: string, value: number) =>
  eventually(async () => expect(await metric(name)).toBe(value));

async function enqueue(name: string) {
  const { headers } = await held.api.invoke(name, '', { prefer: 'respond-async' });
  return async () => bodyOf(await held.api.get(headers.get('location')!));
}

it('does not run the calls of ten callers who hang up while queued', async () => {
  const { api } = held;
  const name = await api.create(await sleeps(2000), { config: { max_concurrency: 1 } });
  const head = { authorization: `Bearer ${api.token}`, 'content-length': 0 };
  const callers = Array.from(
    { length: 11 },
    () => new RawRequest(api.url, `POST /functions/v1/invoke/${name}`, head),
  );
  await eventually(async () =>
    expect([await metric('annal_calls_parked'), await metric('annal_queue_depth')]).toEqual([1, 10]),
  );
  for (const { socket } of callers) socket.destroy();
  await reaches('annal_queue_depth', 0);
  await reaches('annal_calls_parked', 0);
  await eventually(async () => expect((await api.read(name)).invocation_count).toBe(1));
});

it('answers 503 when a call gets no memory in time, and spends no attempt of a delivery', async () => {
  const { api } = held;
  const grow = '(drop (memory.grow (i32.const 4800)))';
  const config = { max_memory: 512 * MIB };
  const holder = await api.create(await command(`${grow} (call $sleep (i32.const 5000))`), { config });
  const hasty = await api.create(await command(grow), {
    config: { ...config, timeout: 1, retry: { max_attempts: 1 } },
  });
  const holding = api.invoke(holder);
  await eventually(async () =>
    expect(await metric('annal_memory_held_bytes{use="guests"}')).toBeGreaterThan(300 * MIB),
  );

  const delivery = await enqueue(hasty);
  await eventually(async () =>
    expect(await metric('annal_memory_refusals_total{use="guests"}')).toBeGreaterThan(0),
  );
  const refusal = await api.invoke(hasty);
  expectError(refusal, 503, 'OVERLOADED', /memory|turn/);
  expect(refusal.headers.get('retry-after')).toMatch(/^\d+$/);
  bodyOf(await holding);
  await eventually(async () => expect((await delivery()).state).toBe('succeeded'));
});

it('delivers to a quick function while every thread of the pool waits', async () => {
  const { api } = held;
  // A call that has drawn this much from the host keeps its thread.
  const slow = await command(`(drop (memory.grow (i32.const 16)))
    (drop (call $random (i32.const 65536) (i32.const ${MIB}))) (call $sleep (i32.const 5000))`);
  const waiting = [await enqueue(await api.create(slow)), await enqueue(await api.create(slow))];
  await reaches('annal_pool_running', 2);
  const quick = await enqueue(await api.create(await prints('ok')));
  await eventually(async () => expect((await quick()).state).toBe('succeeded'));
  for (const delivery of waiting) expect((await delivery()).state).toBe('running');
});
