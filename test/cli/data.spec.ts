import { bodyOf } from '../support/api';
import { cells, useCli, utf16 } from './cli';

describe('commands for entities, streams and keys', () => {
  const cli = useCli();
  const { ok, json, refuses, file } = cli;

  it('takes an entity through its whole life', async () => {
    file('db.json', utf16('{\n  "host": "db-é", "port": 5432\n}\n'));
    const created = await ok(
      'entities',
      'create',
      'database',
      'orders',
      '-d',
      '@db.json',
      '--metadata',
      '{"team":"a"}',
    );
    const id = created.trim().split(' ').at(-1)!;
    const stored = async () => bodyOf(await cli.api.get(`/api/entities/${id}`));
    expect(
      await ok('entities', 'update', id, '-d', '{"host":"db-é","port":6432}', '-m', 'use the pooler'),
    ).toBe('Updated orders, now at v2.\n  data.port: 5432 → 6432\n');
    await ok('entities', 'update', id, '--name', 'sales');
    expect(await stored()).toMatchObject({
      name: 'sales',
      data: { host: 'db-é', port: 6432 },
      metadata: { team: 'a' },
    });
    expect(await json('entities', 'get', id)).toEqual(await stored());
    expect(await ok('entities', 'get', id, '--version', '1')).toContain('"port": 5432');
    expect(await ok('entities', 'diff', id, '1', '2')).toMatch(
      /use the pooler\n\n\/data\/port\n- 5432\n\+ 6432\n$/,
    );
    expect(await ok('entities', 'diff', id)).toContain('/name\n- "orders"\n+ "sales"\n');
    await refuses(['entities', 'update', id, '--name', 'late', '--if-version', '2'], 6, 'version 3');

    await ok('entities', 'delete', id);
    await refuses(['entities', 'get', id], 5, id);
    expect(await ok('entities', 'list', '--type', 'database', '--include-deleted')).toMatch(
      / sales +v4 .* deleted\n/,
    );
    expect(await ok('entities', 'rollback', id, '1')).toMatch(
      /^Rolled back orders to v1, as the new v5.\n[^]* {2}data.port: 6432 → 5432\n/,
    );
    expect((await stored()).data.port).toBe(5432);
    const { stdout, stderr } = await cli.run(['entities', 'versions', id, '-n', '2']);
    expect(cells(stdout).map((row) => row[1])).toEqual(['CHANGE', 'rollback to v1', 'delete']);
    expect(stderr).toContain('There are more');
  });

  it('keeps and shows every number as it was written', async () => {
    const data = '{"id":12345678901234567891,"price":3.10}';
    const created = await ok('entities', 'create', 't', 'n', '-d', data);
    const id = /id (\S+)/.exec(created)![1];
    expect(await ok('entities', 'update', id, '-d', data.replace('3.10', '3.1'))).toContain('3.10 → 3.1');
    expect(await ok('entities', 'get', id)).toContain('"id": 12345678901234567891');
  });

  it('stores a repeat with --idempotency-key once', async () => {
    for (const write of [
      ['entities', 'create', 't', 'n'],
      ['streams', 'append', 'keyed', 'placed'],
    ]) {
      const run = () => ok(...write, '-d', '1', '--idempotency-key', '注文-1');
      expect(await run()).toBe(await run());
    }
  });

  it('appends one event or a list to a stream, and reads them', async () => {
    const stream = 'orders/7 é';
    await ok('streams', 'append', stream, 'placed', '-d', '{"total":3}', '--if-version', '0');
    const list = '[{"name":"paid","data":1},{"name":"sent","data":null}]';
    expect((await cli.run(['streams', 'append', stream, '-d', '-'], {}, list)).stdout).toBe(
      `Appended 2 events to ${stream}, now at v3.\n`,
    );
    await refuses(['streams', 'append', stream, 'placed', '--if-version', '0'], 6, 'version');
    await refuses(['streams', 'append', stream, '-d', '{}'], 2, "Give an event's name");
    expect(cells(await ok('streams', 'read', stream)).map((row) => [row[1], row[4]])).toEqual([
      ['NAME', 'DATA'],
      ['sent', 'null'],
      ['paid', '1'],
      ['placed', '{"total":3}'],
    ]);
  });

  it('writes, reads, lists and deletes keys', async () => {
    const bytes = Buffer.from([0xff, 0xfe, 0, 0x0d, 0x0a]);
    expect((await cli.run(['kv', 'put', 'shop', '..', '--ttl', '1h'], {}, bytes)).code).toBe(0);
    expect((await cli.run(['kv', 'get', 'shop', '..'])).bytes).toEqual(bytes);
    const { etag } = await json('kv', 'put', 'shop', 'a/\x1b[2J', '@not a file');
    await refuses(['kv', 'put', 'shop', 'a/\x1b[2J', 'x', '--if-absent'], 6, 'exists');
    expect(await json('kv', 'get', 'shop', 'a/\x1b[2J')).toEqual({
      key: 'a/\x1b[2J',
      value: '@not a file',
      etag,
      expires_at: null,
    });
    expect(await ok('kv', 'add', 'shop', 'n', '-5')).toBe('-5\n');
    expect(cells(await ok('kv', 'list', 'shop')).map((row) => [row[0], /\d/.test(row[2] ?? '')])).toEqual([
      ['KEY', false],
      ['..', true],
      ['a/\\u001b[2J', false],
      ['n', false],
    ]);
    await ok('kv', 'delete', 'shop', 'a/\x1b[2J', '--if-match', etag);
    await refuses(['kv', 'get', 'shop', 'a/\x1b[2J'], 5, 'no key');
    expect(cells(await ok('kv', 'list'))[1].slice(0, 2)).toEqual(['shop', '2']);
    await ok('kv', 'empty', 'shop');
    expect(bodyOf(await cli.api.get('/kv/v1/shop')).keys).toEqual([]);
  });

  it('reads on after pages that end early', async () => {
    const data = 'x'.repeat(436_000);
    for (const name of 'abcdefg') {
      bodyOf(await cli.api.post('/api/entities', { entity_type: 'large', name, data }), 201);
      bodyOf(await cli.api.post('/streams/v1/large', { events: [{ name, data }] }), 201);
    }
    const namesOf = (items: { name: string }[]) => items.map(({ name }) => name).join('');
    const { entities, next_cursor } = await json('entities', 'list', '--type', 'large', '--limit', '6');
    expect([namesOf(entities), typeof next_cursor]).toEqual(['abcdef', 'string']);
    expect(namesOf((await json('streams', 'read', 'large')).entries)).toBe('gfedcba');
  });
});
