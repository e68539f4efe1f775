import { Webhook } from 'standardwebhooks';
import { describeOnPair, useServer } from '../../support/annal';
import { bodyOf, expectError, uniqueName } from '../../support/api';
import {
  createEntity,
  deliveriesOf,
  inputsOf,
  invocationsOf,
  listener,
  loggedBy,
  onTable,
  setStatus,
} from './support';

const PATH = '/functions/v1/changes';
const CHANGES_SECRET = `whsec_${Buffer.from('a key that signs changes in tests').toString('base64')}`;

describeOnPair('Database triggers', () => {
  const held = useServer({ ANNAL_CHANGES_SECRET: CHANGES_SECRET });
  const post = async (body: unknown) =>
    bodyOf(await held.api.as('invoker').post(PATH, body), 202).delivery_ids;

  it('fire for a plain, a Supabase and a Debezium change', async () => {
    const table = uniqueName();
    const name = await listener(held.api, onTable(table, 'Update'));
    const [before, after] = [{ plan: 'free' }, { plan: 'team' }];
    const event = { before, after, op: 'u', ts_ms: 1_800_000_000_000, source: { table, db: 'shop' } };
    const ids = await post([
      { table, operation: 'update', old: before, new: after },
      { type: 'UPDATE', table, schema: 'public', record: after, old_record: before },
      event,
      { schema: { type: 'struct' }, payload: event },
      { ...event, op: 'r' },
      { table, operation: 'INSERT', new: after },
      { table: 'other', operation: 'UPDATE' },
    ]);
    const inputs = await Promise.all(ids.map(async (id: string) => JSON.parse(await loggedBy(held.api, id))));
    const shared = {
      trigger: 'database',
      table,
      operation: 'UPDATE',
      old: before,
      new: after,
      source_timestamp: null,
      sequence: expect.any(String),
    };
    expect(inputs).toEqual([
      { ...shared, source: 'api', schema: null, timestamp: expect.any(String) },
      { ...shared, source: 'supabase', schema: 'public', timestamp: expect.any(String) },
      ...Array(2).fill({
        ...shared,
        source: 'debezium',
        schema: 'shop',
        timestamp: '2027-01-15T08:00:00.000Z',
      }),
    ]);
    expect((await invocationsOf(held.api, name))[0]).toMatchObject({
      trigger: 'database',
      user_id: 'invoker-1',
    });
  });

  it('keep a 64-bit id exact, and run a named change once for each function', async () => {
    const table = uniqueName();
    await listener(held.api, onTable(table));
    await listener(held.api, onTable(table));
    const body = `\ufeff{"table":"${table}","operation":"INSERT","new":{"id":9007199254740993},"id":9007199254740995}`;
    const send = async (text: string) =>
      bodyOf(await held.api.send('POST', PATH, { body: text }), 202).delivery_ids;
    const ids = await send(body);
    expect(new Set(ids).size).toBe(2);
    expect(await loggedBy(held.api, ids[0])).toContain('"new":{"id":9007199254740993}');
    expect(await send(body)).toEqual(ids);
    expect(await send(body.replace('995', '996'))).not.toContain(ids[0]);
  });

  it('tell schemas apart', async () => {
    const table = uniqueName();
    const [any, own] = [
      await listener(held.api, onTable(table)),
      await listener(held.api, onTable(`public.${table}`)),
    ];
    await post(['public', 'auth'].map((schema) => ({ type: 'INSERT', table, schema, record: {} })));
    await post([
      { table: `public.${table}`, operation: 'INSERT' },
      { schema: 'public', table, operation: 'INSERT' },
    ]);
    const schemas = async (name: string) =>
      (await inputsOf(held.api, name, 3)).map(({ schema }) => schema).sort();
    expect(await schemas(any)).toEqual(['auth', 'public', 'public']);
    expect(await schemas(own)).toEqual([null, 'public', 'public']);
  });

  it('number the changes of one request, and of the next, in order', async () => {
    const table = uniqueName();
    const name = await listener(held.api, onTable(table, 'Update'));
    const update = (step: number) => ({ table, operation: 'UPDATE', new: { id: 1, step } });
    const steps = Array.from({ length: 12 }, (_, step) => step);
    await post(steps.slice(0, -1).map(update));
    await post(update(11));
    const inputs = (await inputsOf(held.api, name, 12)).sort((a, b) => (a.sequence < b.sequence ? -1 : 1));
    expect(inputs.map((input) => input.new.step)).toEqual(steps);
  });

  it("run a Debezium change once, each row of a COPY, and nothing for Debezium's other messages", async () => {
    const table = uniqueName();
    const name = await listener(held.api, onTable(table));
    const insert = (id: number, ts_ms: number, lsn?: number) => ({
      op: 'c',
      after: { id },
      ts_ms,
      source: { table, lsn },
    });
    const heartbeat = { payload: { ts_ms: 1 } };
    const ids = await post([heartbeat, insert(1, 1, 500), insert(2, 1, 500)]);
    expect(await post({ payload: insert(1, 2, 500) })).toEqual([ids[0]]);
    await post([insert(3, 1), insert(3, 1)]);
    expect((await inputsOf(held.api, name, 4)).map((input) => input.new.id).sort()).toEqual([1, 2, 3, 3]);
    expect(bodyOf(await held.api.post(PATH, heartbeat), 202)).toEqual({ delivery_ids: [] });
  });

  it('name the tables that nobody listens to, and a near match', async () => {
    await listener(held.api, onTable('customers'));
    const changes = ['Customers', 'Customers', 'parcels'].map((table) => ({ table, operation: 'INSERT' }));
    const reply = bodyOf(
      await held.api.post(PATH, [...changes, { table: 'customers', operation: 'DELETE' }]),
      202,
    );
    expect(reply.unmatched).toEqual([
      { schema: null, table: 'Customers', operation: 'INSERT', near_match: 'customers' },
      { schema: null, table: 'parcels', operation: 'INSERT', near_match: null },
      { schema: null, table: 'customers', operation: 'DELETE', near_match: null },
    ]);
  });

  it('take a Standard Webhooks signature in place of a token', async () => {
    const table = uniqueName();
    const name = await listener(held.api, onTable(table));
    const body = JSON.stringify({ table, operation: 'INSERT' });
    const send = (secret: string, sent = new Date()) =>
      held.api.anonymous.send('POST', PATH, {
        body,
        headers: {
          'webhook-id': 'msg_1',
          'webhook-timestamp': String(Math.floor(sent.getTime() / 1000)),
          'webhook-signature': new Webhook(secret).sign('msg_1', sent, body),
        },
      });
    expectError(await send('whsec_b3RoZXI='), 401, 'INVALID_SIGNATURE', 'does not match');
    expectError(await send(CHANGES_SECRET, new Date(0)), 401, 'INVALID_SIGNATURE', '300 s');
    expectError(await held.api.anonymous.send('POST', PATH, { body }), 401, 'UNAUTHORIZED');
    expect(bodyOf(await send(CHANGES_SECRET), 202)).toEqual(bodyOf(await send(CHANGES_SECRET), 202));
    expect(await inputsOf(held.api, name, 1)).toMatchObject([{ table }]);
  });

  it('follow a pause, a new trigger and a rollback at once', async () => {
    const change = { table: uniqueName(), operation: 'INSERT' };
    const name = await listener(held.api, onTable(change.table));
    await setStatus(held.api, name, 'paused');
    expect(await post(change)).toEqual([]);
    bodyOf(await held.api.patch(name, { status: 'active', trigger: onTable('elsewhere') }));
    expect(await post(change)).toEqual([]);
    bodyOf(await held.api.rollback(name, 1));
    expect(await post(change)).toHaveLength(1);
  });

  it('store nothing of a batch with a bad change', async () => {
    const change = { table: uniqueName(), operation: 'INSERT' };
    const name = await listener(held.api, onTable(change.table));
    expectError(await held.api.post(PATH, [change, { table: 't' }]), 400, 'VALIDATION_ERROR', '1.operation');
    expectError(await held.api.as('viewer').post(PATH, change), 403, 'FORBIDDEN', 'changes.post');
    expect(await deliveriesOf(held.api, name)).toEqual([]);
  });

  it("fire for an entity's writes, with a restore as an insert", async () => {
    const { api } = held;
    const table = uniqueName();
    const [inserts, updates, deletes] = await Promise.all(
      ['Insert', 'Update', 'Delete'].map((operation) => listener(api, onTable(table, operation))),
    );
    const path = `/api/entities/${(await createEntity(api, table, 'a')).id}`;
    const at = (version: number) => ({ 'if-match': String(version) });
    bodyOf(await api.json('PUT', path, { name: 'record', data: 'b' }, at(1)));
    bodyOf(await api.post(`${path}/rollback`, { target_version: 1 }, at(2)));
    bodyOf(await api.delete(path, at(3)), 204);
    bodyOf(await api.post(`${path}/rollback`, { target_version: 2 }, at(4)));

    const summary = async (name: string, count: number) =>
      (await inputsOf(api, name, count))
        .map((input) => `${input.source} ${input.operation} ${input.old?.data} ${input.new?.data}`)
        .sort();
    expect(await summary(inserts, 2)).toEqual(['entity INSERT undefined a', 'entity INSERT undefined b']);
    expect(await summary(updates, 2)).toEqual(['entity UPDATE a b', 'entity UPDATE b a']);
    const inOrder = (await inputsOf(api, updates, 2)).sort((a, b) => (a.sequence < b.sequence ? -1 : 1));
    expect(inOrder.map((input) => input.new.data)).toEqual(['b', 'a']);
    expect(await summary(deletes, 1)).toEqual(['entity DELETE a undefined']);
  });

  it('have no source unless one is set', async () => {
    expect(bodyOf(await held.api.get('/sources/v1'))).toEqual({ sources: [], next_cursor: null });
    expectError(await held.api.send('POST', '/sources/v1/mongodb/resume'), 404, 'NOT_FOUND');
  });
});
