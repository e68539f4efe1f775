import { randomBytes } from 'node:crypto';
import { describeOnPair, useServer } from '../../support/annal';
import { bodyOf, expectError, uniqueName } from '../../support/api';
import { eventually } from '../../support/eventually';
import { command, echoes, environmentIn, fails, INPUT, logsInput, sleeps, spins } from '../../support/guests';
import { ASYNC, deliveriesOf, delivery, enqueue, invocationsOf, loggedBy, reaches, times } from './support';

const MIB = 1024 * 1024;
const once = { retry: { max_attempts: 1 } };
const retriesLater = { retry: { max_attempts: 5, backoff: 3600 } };

/** Logs the last 12 bytes of its input. */
const logsEnd = () =>
  command(`(call $write (i32.const 2) (i32.add (i32.const ${INPUT - 12}) (call $read)) (i32.const 12))`);

describeOnPair('deliveries', () => {
  const held = useServer();

  it('runs an async call once, and links it to its invocation', async () => {
    const { api } = held;
    const name = await api.create(await logsInput());
    const answer = await api.as('invoker').invoke(name, 'héllo', ASYNC);
    const id = bodyOf(answer, 202).delivery_id;
    expect(answer.headers.get('location')).toBe(`/deliveries/v1/${id}`);

    expect(await loggedBy(api, id)).toBe('héllo');
    const [invocation, ...others] = await invocationsOf(api, name);
    expect(others).toEqual([]);
    expect(invocation).toMatchObject({ delivery_id: id, trigger: 'http', user_id: 'invoker-1' });
    expect(await delivery(api, id)).toMatchObject({
      function: name,
      trigger: 'http',
      attempts: 1,
      next_attempt_at: null,
      last_error: null,
      invocation_ids: [invocation.id],
    });
  });

  it("gives the guest the request's headers, but stores no credential", async () => {
    const { api, site } = held;
    const name = await api.create(await command('(call $printEnvironment (i32.const 2))'));
    const id = await enqueue(api, name, '', { 'x-tenant': 'north', cookie: 'session=zz-cookie-17' });
    expect(environmentIn(await loggedBy(api, id))).toMatchObject({
      HTTP_X_TENANT: 'north',
      ANNAL_DELIVERY_ID: id,
    });
    const stored = await site.storedText();
    expect(stored).not.toContain('zz-cookie-17');
    expect(stored).not.toContain(api.token);
  });

  it('carries 6 MiB, and refuses a byte more', async () => {
    const { api } = held;
    const name = await api.create(await logsEnd());
    const body = Buffer.concat([randomBytes(6 * MIB - 12), Buffer.from('the very end')]);
    expect(await loggedBy(api, await enqueue(api, name, body))).toBe('the very end');
    expectError(await api.invoke(name, Buffer.alloc(6 * MIB + 1), ASYNC), 413, 'PAYLOAD_TOO_LARGE', '6 MiB');
    expect(await deliveriesOf(api, name)).toHaveLength(1);
  });

  it("makes one delivery of a caller's key, and refuses it with another body", async () => {
    const { api } = held;
    const name = await api.create(await echoes());
    const key = { 'idempotency-key': 'order-1' };
    const ids = await times(8, () => enqueue(api, name, 'a', key));
    expect(new Set(ids).size).toBe(1);
    await reaches(api, ids[0], { state: 'succeeded' });

    expect(await enqueue(api, name, 'a', key)).toBe(ids[0]);
    expectError(await api.invoke(name, 'b', { ...ASYNC, ...key }), 409, 'IDEMPOTENCY_CONFLICT', ids[0]);
    expect(await invocationsOf(api, name)).toHaveLength(1);
    expect(await enqueue(api.as('invoker'), name, 'b', key)).not.toBe(ids[0]);
    expectError(
      await api.invoke(name, '', { ...ASYNC, 'idempotency-key': 'k'.repeat(256) }),
      400,
      'VALIDATION_ERROR',
      '255',
    );
  });

  it("keeps the winner's payload when large bodies race for one key", async () => {
    const { api, site } = held;
    const name = await api.create(await logsEnd());
    const answers = await times(6, (index) =>
      api.invoke(name, `the racer #${index}`.padStart(100_000), { ...ASYNC, 'idempotency-key': 'k' }),
    );
    expect(answers.map(({ status }) => status).sort()).toEqual([202, 409, 409, 409, 409, 409]);
    const winner = answers.findIndex(({ status }) => status === 202);
    const id = answers[winner].body.delivery_id;
    expect(await loggedBy(api, id)).toBe(`the racer #${winner}`);
    const keys: string[] = [];
    await site.withStores(async ({ blobs }) => {
      for await (const key of blobs.keys()) keys.push(key);
    });
    expect(keys.filter((key) => key.includes(id))).toHaveLength(1);
  });

  it('retries with growing pauses, dies, and is redriven on the current version', async () => {
    const { api } = held;
    const name = await api.create(await fails('no luck'), {
      config: { retry: { max_attempts: 3, backoff: 0.2 } },
    });
    const id = await enqueue(api, name, 'kept');
    const dead = await reaches(api, id, { state: 'dead', attempts: 3, next_attempt_at: null });
    expect(dead.last_error).toContain('no luck');
    const [third, second, first] = (await invocationsOf(api, name)).map(({ timestamp }) =>
      Date.parse(timestamp),
    );
    expect(second - first).toBeGreaterThanOrEqual(200);
    expect(third - second).toBeGreaterThanOrEqual(400);

    bodyOf(await api.send('POST', `/deliveries/v1/${id}/redrive`), 202);
    await reaches(api, id, { state: 'dead', attempts: 6 });
    bodyOf(await api.register(name, { wasm: await logsInput() }));
    bodyOf(await api.send('POST', `/deliveries/v1/${id}/redrive`), 202);
    expect(await loggedBy(api, id)).toBe('kept');
    expect((await delivery(api, id)).invocation_ids).toHaveLength(7);
    expectError(await api.send('POST', `/deliveries/v1/${id}/redrive`), 409, 'INVALID_STATE', 'succeeded');
    expectError(await api.delete(`/deliveries/v1/${id}`), 409, 'INVALID_STATE', 'succeeded');
  });

  it.each([
    ['a time-out', spins(), { timeout: 1 }, /1 s|time/i],
    [
      'a 5xx status',
      command('(call $write (i32.const 1) (i32.const 1024) (i32.const 13))', 'Status: 503\n\n'),
      { io: 'cgi' },
      /503/,
    ],
  ])('counts %s as a failure', async (_, wasm, config, cause) => {
    const name = await held.api.create(await wasm, { config: { ...config, ...once } });
    const dead = await reaches(held.api, await enqueue(held.api, name), { state: 'dead', attempts: 1 });
    expect(dead.last_error).toMatch(cause);
  });

  it("lists by function and state, cancels one, and redrives the rest of a function's", async () => {
    const { api } = held;
    const [name, other] = await times(2, async () => api.create(await fails('no'), { config: once }));
    const ids = await times(5, () => enqueue(api, name));
    const bystander = await enqueue(api, other);
    for (const id of [...ids, bystander]) await reaches(api, id, { state: 'dead' });
    bodyOf(await api.delete(`/deliveries/v1/${ids[0]}`), 204);
    bodyOf(await api.delete(`/deliveries/v1/${ids[0]}`), 204);

    const path = `/deliveries/v1?function=${name}&state=dead&limit=3`;
    const first = bodyOf(await api.get(path));
    const second = bodyOf(await api.get(`${path}&cursor=${first.next_cursor}`));
    expect([...first.deliveries, ...second.deliveries].map(({ id }) => id).sort()).toEqual(
      ids.slice(1).sort(),
    );
    expect(second.next_cursor).toBeNull();

    bodyOf(await api.register(name, { wasm: await echoes() }));
    expect(bodyOf(await api.post('/deliveries/v1/redrive', { function: name }), 202)).toEqual({
      redriven: 4,
    });
    for (const id of ids.slice(1)) await reaches(api, id, { state: 'succeeded', attempts: 2 });
    expect((await delivery(api, ids[0])).state).toBe('cancelled');
    expect(await api.all('/deliveries/v1?state=dead', 'deliveries')).toContainEqual(
      expect.objectContaining({ id: bystander, attempts: 1 }),
    );
  });

  it('names what is wrong with a request', async () => {
    const { api } = held;
    for (const id of ['0'.repeat(32), '%24all']) {
      expectError(await api.get(`/deliveries/v1/${id}`), 404, 'DELIVERY_NOT_FOUND');
      expectError(await api.delete(`/deliveries/v1/${id}`), 404, 'DELIVERY_NOT_FOUND');
      expectError(await api.send('POST', `/deliveries/v1/${id}/redrive`), 404, 'DELIVERY_NOT_FOUND');
    }
    expectError(await api.get('/deliveries/v1?state=lost'), 400, 'VALIDATION_ERROR', 'state');
    expectError(await api.get('/deliveries/v1?function=nobody'), 404, 'FUNCTION_NOT_FOUND');
    expectError(
      await api.as('viewer').post('/deliveries/v1/redrive', { function: 'a' }),
      403,
      'FORBIDDEN',
      'deliveries.manage',
    );
  });

  it("cancels a deleted function's waiting deliveries, and its name inherits none", async () => {
    const { api } = held;
    const name = uniqueName();
    const key = { 'idempotency-key': 'k' };
    await api.create(await fails('no'), { name, config: retriesLater });
    const id = await enqueue(api, name, 'old', key);
    const waiting = await reaches(api, id, { state: 'pending', attempts: 1 });
    expect(Date.parse(waiting.next_attempt_at) - Date.parse(waiting.created_at)).toBeGreaterThanOrEqual(
      3_600_000,
    );
    bodyOf(await api.delete(`/functions/v1/${name}`), 204);
    await reaches(api, id, { state: 'cancelled' });

    await api.create(await logsInput(), { name });
    expect(await deliveriesOf(api, name)).toEqual([]);
    expect(await loggedBy(api, await enqueue(api, name, 'new', key))).toBe('new');
  });

  it("does not let a slow function's backlog hold up another, or claim what it cannot run", async () => {
    const { api } = held;
    const slow = await api.create(await sleeps(100_000), { config: { timeout: 300, max_concurrency: 2 } });
    const quick = await api.create(await echoes());
    for (let round = 0; round < 5; round++) await times(50, () => enqueue(api, slow));
    await reaches(api, await enqueue(api, quick), { state: 'succeeded' });
    const inState = (state: string) =>
      api.all(`/deliveries/v1?function=${slow}&state=${state}`, 'deliveries');
    const running = await inState('running');
    expect(running).toHaveLength(2);
    expectError(await api.delete(`/deliveries/v1/${running[0].id}`), 409, 'INVALID_STATE', 'running');

    bodyOf(await api.delete(`/functions/v1/${slow}`), 204);
    await eventually(async () => expect(await inState('cancelled')).toHaveLength(248));
  });
});
