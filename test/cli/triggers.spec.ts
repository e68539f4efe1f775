import { revisionOf, tableWrite } from '#storage/row-store';
import { enqueue, times } from '../e2e/triggers/support';
import { useSite } from '../support/annal';
import { bodyOf } from '../support/api';
import { eventually } from '../support/eventually';
import { fails, logsInput, prints } from '../support/guests';
import { cells, useCli, utf16 } from './cli';

describe('commands for deliveries and events', () => {
  const cli = useCli();
  const { ok, json, refuses } = cli;
  const reaches = (id: string, state: string) =>
    eventually(async () => expect(bodyOf(await cli.api.get(`/deliveries/v1/${id}`)).state).toBe(state));

  it('queues calls, lists the dead ones, and redrives or cancels them', async () => {
    const name = await cli.api.create(await fails('not yet'), { config: { retry: { max_attempts: 1 } } });
    const queue = async (key: string) =>
      (await json('invoke', name, '--async', '--idempotency-key', key)).delivery_id;
    const ids = [await queue('a'), await queue('b'), await queue('c')];
    expect(await ok('invoke', name, '--async', '--idempotency-key', 'a')).toBe(`Queued delivery ${ids[0]}\n`);
    for (const id of ids) await reaches(id, 'dead');
    const [, ...rows] = cells(await ok('deliveries', '--function', name, '--state', 'dead'));
    expect(rows.map((row) => row.slice(0, 5))).toEqual(
      ids.toReversed().map((id) => [id, name, 'http', 'dead', '1']),
    );

    await cli.api.register(name, { wasm: await prints('fixed') });
    await ok('cancel', ids[0]);
    await ok('redrive', ids[1]);
    expect(await ok('redrive', '--function', name)).toBe('Redriving 1 dead delivery.\n');
    await Promise.all([
      reaches(ids[0], 'cancelled'),
      reaches(ids[1], 'succeeded'),
      reaches(ids[2], 'succeeded'),
    ]);
    expect(await ok('deliveries', ids[1])).toMatch(/^State +succeeded$[^]*^Attempts +2$/m);
    await refuses(['redrive', ids[1]], 6, 'succeeded');
    await refuses(['redrive'], 2, '--function NAME');
  });

  it('posts a change with its large numbers whole', async () => {
    const name = await cli.api.create(await logsInput(), {
      trigger: { Database: { table: 'users', operation: 'Insert' } },
    });
    cli.file(
      'change.json',
      utf16('{"table": "users", "operation": "INSERT", "new": {"id": 12345678901234567891}}\n'),
    );
    expect(await ok('changes', '--data', '@change.json')).toMatch(/^Queued 1 delivery:\n\S+\n$/);
    await eventually(async () => expect(await ok('logs', name)).toContain('12345678901234567891'));
    const rows = [{ table: 'Users' }, { schema: 'shop', table: 'other' }];
    const data = JSON.stringify(rows.map((row) => ({ ...row, operation: 'INSERT', new: {} })));
    expect(await cli.run(['changes', '--data', data])).toMatchObject({
      code: 0,
      stdout: expect.stringContaining('No active function'),
      stderr:
        'warning: No function listens to INSERT on Users. Did you mean users?\n' +
        'warning: No function listens to INSERT on shop.other.\n',
    });
  });

  it('says that a pause drops events, and holds them when told to', async () => {
    const name = await cli.api.create(await logsInput(), { trigger: { Event: { type: 'user.paid' } } });
    expect((await cli.run(['pause', name])).stderr).toMatch(
      new RegExp(`events and database changes are dropped.*annal pause ${name} --hold\n$`),
    );
    expect(await cli.run(['pause', name, '--hold'])).toMatchObject({
      stdout: expect.stringMatching(/while_paused: "drop" → "hold"\n.* are held until it resumes/),
      stderr: '',
    });
    bodyOf(
      await cli.api.post('/streams/v1/orders', { events: [{ name: 'paid', data: 'in the pause' }] }),
      201,
    );
    await ok('resume', name);
    await eventually(async () => expect(await ok('logs', name)).toContain('in the pause'));
    expect((await json('pause', name, '--drop')).config.while_paused).toBe('drop');
    await refuses(['rollback', name], 6, 'no earlier');
  });

  it("prints a payload, and cancels all of a function's deliveries, also once it is deleted", async () => {
    const config = { retry: { max_attempts: 1 }, while_paused: 'hold' };
    const name = await cli.api.create(await fails('no'), { config });
    const bytes = Buffer.from([0xff, 0, 0x1b, 0x0a]);
    const dead = await enqueue(cli.api, name, bytes);
    await reaches(dead, 'dead');
    expect((await cli.shell(`annal deliveries ${dead} --payload | base64`)).stdout).toBe('/wAbCg==\n');
    expect(await json('deliveries', dead, '--payload')).toEqual({ id: dead, base64: '/wAbCg==' });

    await cli.api.patch(name, { status: 'paused' });
    await times(2, () => enqueue(cli.api, name));
    await refuses(['cancel', '--function', name], 2, '--state pending or --state dead');
    await refuses(['cancel', dead, '--state', 'pending'], 2, 'Give either');
    expect(await ok('cancel', '--function', name, '--state', 'pending')).toBe(
      'Cancelled 2 pending deliveries.\n',
    );
    await ok('delete', name);
    expect(await ok('cancel', '--function', name, '--state', 'dead')).toBe('Cancelled 1 dead delivery.\n');
  });

  it('shows bad signatures, and does not mark as failing what a redrive made good', async () => {
    const name = await cli.api.create(await fails('no'), {
      trigger: { Webhook: { secret: 'right' } },
      config: { retry: { max_attempts: 1 } },
    });
    const id = await enqueue(cli.api, name);
    await reaches(id, 'dead');
    const coloured = async () => (await cli.run(['stats', name], { FORCE_COLOR: '1' })).stdout;
    expect(await coloured()).toContain('\u001b[31m1');
    await cli.api.register(name, { wasm: await prints('fixed') });
    await ok('redrive', id);
    await eventually(async () => expect(await coloured()).not.toContain('\u001b[31m'));

    await times(5, () => cli.api.anonymous.post(`/functions/v1/webhook/${name}`, {}));
    await eventually(async () => {
      const { stdout, stderr } = await cli.run(['stats', name]);
      const [headings, row] = cells(stdout);
      expect(Object.fromEntries(headings.map((heading, column) => [heading, row[column]]))).toMatchObject({
        CALLS: '2',
        ERRORS: '1',
        RECOVERED: '1',
        'BAD SIGNATURES': '5',
      });
      expect(stderr).toContain(`${name} refused 5 webhooks for a bad signature`);
    });
  });

  it('lists a suspended source, and resumes it', async () => {
    expect((await cli.run(['sources'])).stderr).toContain('No sources');
    // Written as a worker would, since a real suspension needs an oplog that has rolled over.
    const value = { epoch: 1, suspension: { cause: 'the position is gone', at: 0 } };
    const cursors = { name: 'cursors', columns: {}, indexes: [] };
    await cli.site.withStores(({ records }) =>
      records.write([tableWrite(cursors, [{ key: 'source:mongodb', revision: revisionOf(1), value }])]),
    );
    expect(cells(await ok('sources'))[1]).toEqual([
      'mongodb',
      'suspended',
      '1970-01-01T00:00:00Z',
      'the position is gone',
    ]);
    expect(await ok('sources', 'resume', 'mongodb')).toBe('Resuming mongodb from the present.\n');
    expect((await json('sources')).sources[0].state).not.toBe('suspended');
    await refuses(['sources', 'resume', 'mongodb'], 6, 'not suspended');
  });

  it('reads the feed in pages, and says where to go on', async () => {
    const events = Array.from({ length: 205 }, (_, data) => ({ name: 'tick', data }));
    bodyOf(await cli.api.post('/streams/v1/clock', { events }), 201);
    const some = await cli.run(['events', '--types', 'user.tick', '-n', '2']);
    expect(cells(some.stdout)[2]?.slice(2)).toEqual(['user.tick', 'clock', 'ops-1', '1']);
    const [, position] = /--after (\S+)/.exec(some.stderr)!;
    const rest = await json('events', '--types', 'user.tick', '--after', position!, '--all');
    expect(rest.events.map(({ data }: { data: number }) => data)).toEqual(
      events.slice(2).map(({ data }) => data),
    );
    await refuses(['events', '--follow', '--after', 'nowhere'], 2, 'is not a position');
  });
});

describe('a server that is restarted', () => {
  const held = useSite();

  it('costs a follower of the feed no event, and repeats none', async () => {
    const { site } = held;
    const first = await site.start();
    const append = async (api: typeof first, data: string) =>
      bodyOf(await api.post('/streams/v1/s', { events: [{ name: 'e', data }] }), 201);
    await append(first, 'before\u2028');
    const follower = site.spawn(['events', '--follow', '--after', '', '--json']);
    const seen = () =>
      follower.stdout
        .trimEnd()
        .split('\n')
        .map((line) => JSON.parse(line).data);
    await eventually(() => expect(seen()).toEqual(['before\u2028']));

    // A second gateway takes a write while the follower's own is down.
    const other = await site.start('gateway');
    await first.process.kill();
    await eventually(() => expect(follower.stderr).toContain('Trying again'));
    await append(other, 'meanwhile');
    await append(await site.start('serve', { ANNAL_PORT: new URL(first.url).port }), 'after');
    await eventually(() => expect(seen()).toEqual(['before\u2028', 'meanwhile', 'after']));
  });
});
