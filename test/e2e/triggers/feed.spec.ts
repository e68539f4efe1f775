import { once } from 'node:events';
import { get, type IncomingMessage } from 'node:http';
import { CloudEvent } from 'cloudevents';
import { describeOnPair, useServer } from '../../support/annal';
import { type Api, bodyOf, expectError, uniqueName } from '../../support/api';
import { eventually } from '../../support/eventually';
import { echoes } from '../../support/guests';
import { appendEvents, createEntity, enqueue, reaches, times } from './support';

const LIVE = { accept: 'text/event-stream' };

async function open(api: Api, query: string, headers = {}): Promise<IncomingMessage> {
  const all = { ...LIVE, authorization: `Bearer ${api.token}`, ...headers };
  const [response] = await once(
    get(`${api.url}/events/v1?${query}`, { headers: all, agent: false }),
    'response',
  );
  expect(response.statusCode).toBe(200);
  return response.on('error', () => undefined);
}

async function subscribe(api: Api, query = '', headers = {}) {
  const response = await open(api, query, headers);
  let text = '';
  response.setEncoding('utf8').on('data', (chunk) => (text += chunk));
  const blocks = () =>
    text
      .split('\n\n')
      .slice(0, -1)
      .map((block) => Object.fromEntries(block.split('\n').map((line) => line.split(/: (.*)/s, 2))));
  const messages = () =>
    blocks()
      .filter(({ data }) => data)
      .map(({ id, event, data }) => ({ id, event, data: JSON.parse(data) }));
  const first = (count: number) =>
    eventually(() => {
      expect(messages().length).toBeGreaterThanOrEqual(count);
      return messages().slice(0, count);
    });
  return { response, blocks, messages, first };
}

async function head(api: Api): Promise<string> {
  const feed = await subscribe(api);
  const { id } = await eventually(() => ({ id: feed.blocks()[0].id }));
  feed.response.destroy();
  return id;
}

describeOnPair('the event feed', () => {
  const held = useServer();
  const page = async (query: string) => bodyOf(await held.api.get(`/events/v1?${query}`));

  it('shows function, entity and user events as CloudEvents, with no secret and no delivery', async () => {
    const { api } = held;
    const after = await head(api);
    const name = await api.create(await echoes(), {
      config: { environment: { KEY: 'zz-marker-91' } },
      trigger: { Webhook: { secret: 'zz-marker-92' } },
    });
    await reaches(api, await enqueue(api, name), { state: 'succeeded' });
    bodyOf(await api.patch(name, { description: 'second' }));
    bodyOf(await api.rollback(name, 1));
    const entity = await createEntity(api, 'host', { port: 80 });
    await appendEvents(api, 'orders', 'FunctionUpdated', { total: 3 });

    const { events, has_more } = await page(`after=${after}`);
    expect(has_more).toBe(false);
    for (const event of events) expect(new CloudEvent(event).validate()).toBe(true);
    expect(events).toMatchObject([
      { type: 'FunctionCreated', subject: name },
      { type: 'FunctionUpdated', subject: name },
      {
        specversion: '1.0',
        actor: 'ops-1',
        data: {
          entity_version: 3,
          actor_id: 'ops-1',
          change_type: 'rollback',
          change_reason: 'rollback to v1',
          rollback_to: 1,
          snapshot_version: 1,
          function: { config: { environment: { KEY: '***' } }, trigger: { Webhook: { secret: '***' } } },
        },
      },
      { type: 'EntityCreated', subject: entity.id, data: { version: 1, data: { port: 80 } } },
      { type: 'user.FunctionUpdated', source: '/streams/v1', subject: 'orders', data: { total: 3 } },
    ]);
    expect((await page(`after=${after}&types=FunctionUpdated`)).events).toEqual(events.slice(1, 3));
  });

  it('pages a rare type with no gap and no repeat', async () => {
    const { api } = held;
    for (let round = 0; round < 5; round++) {
      await appendEvents(api, 'noise', 'noise', ...Array(70).fill(0));
      await appendEvents(api, 'rare', 'rare', round);
    }
    const seen = [];
    let last = { next_position: '', has_more: true, events: [] as { data: number }[] };
    while (last.has_more) {
      last = await page(`types=user.rare&limit=2&after=${last.next_position}`);
      seen.push(...last.events.map(({ data }) => data));
    }
    expect(seen).toEqual([0, 1, 2, 3, 4]);
    expect((await page(`after=${last.next_position}`)).events).toEqual([]);
  });

  it('ends a page of large events early, and goes on with no gap', async () => {
    const { api } = held;
    let last = { next_position: await head(api), has_more: true, events: [] as { data: string }[] };
    for (const letter of 'abcde') await appendEvents(api, 'large', 'large', letter.repeat(400_000));
    const pages = [];
    while (last.has_more) {
      last = await page(`after=${last.next_position}`);
      pages.push(last.events.map(({ data }) => data[0]).join(''));
    }
    expect(pages.filter(Boolean)).toEqual(['ab', 'cd', 'e']);
  });

  it('keeps 110 feeds open through a catch-up and live events', async () => {
    const { api } = held;
    const after = await head(api);
    await appendEvents(api, 'crowd', 'crowd', 'stored');
    const feeds = await times(110, () => subscribe(api, `types=user.crowd&after=${after}`));
    await appendEvents(api, 'crowd', 'crowd', 'live');
    for (const feed of feeds) {
      expect((await feed.first(2)).map(({ data }) => data.data)).toEqual(['stored', 'live']);
      expect(feed.response.closed).toBe(false);
    }
    for (const { response } of feeds) response.destroy();
  });

  it('refuses a position that the log never gave, and an unknown type', async () => {
    const { api } = held;
    const beyond = '7'.repeat((await head(api)).length);
    for (const after of ['nonsense', beyond]) {
      expectError(await api.get(`/events/v1?after=${after}`), 400, 'VALIDATION_ERROR', 'after');
      expectError(await api.get(`/events/v1?after=${after}`, LIVE), 400, 'VALIDATION_ERROR', 'after');
      expectError(
        await api.get('/events/v1', { ...LIVE, 'last-event-id': after }),
        400,
        'VALIDATION_ERROR',
        'Last-Event-ID',
      );
    }
    expectError(
      await api.get('/events/v1?types=DeliveryRequested'),
      400,
      'VALIDATION_ERROR',
      'FunctionUpdated',
    );
    expectError(await api.as('invoker').get('/events/v1', LIVE), 403, 'FORBIDDEN');
  });

  it('starts at the present, and resumes with no gap and no repeat while writes go on', async () => {
    const { api } = held;
    await appendEvents(api, 'ticks', 'tick', 'before');
    const start = await head(api);
    const writing = times(60, (index) => appendEvents(api, uniqueName(), 'tick', index));
    const seen = [];
    while (seen.length < 60) {
      const lastId: string | undefined = seen.at(-1)?.id;
      const feed = await subscribe(
        api,
        `types=user.tick&after=${start}`,
        lastId && { 'last-event-id': lastId },
      );
      seen.push(...(await feed.first(10)));
      feed.response.destroy();
    }
    await writing;
    const { events } = await page(`after=${start}&limit=200`);
    expect(seen).toEqual(
      events.map((data: { position: string }) => ({ id: data.position, event: 'user.tick', data })),
    );
  });

  it("keeps a user's text inside its message", async () => {
    const feed = await subscribe(held.api);
    const text = 'a\n\nevent: FunctionDeleted\r\ndata: {}\r\r\u2028id: 1';
    await appendEvents(held.api, 'notes', 'data: x', text, 'next');
    expect(await feed.first(2)).toMatchObject([
      { event: 'user.data: x', data: { data: text } },
      { data: { data: 'next' } },
    ]);
    feed.response.destroy();
  });

  it('ends when the token expires', async () => {
    const feed = await subscribe(held.api.as('viewer', { exp: Math.ceil(Date.now() / 1000) + 3 }));
    await eventually(() => expect(feed.response.complete).toBe(true));
  });

  it('drops a subscriber that does not read, keeps an idle one alive, and ends it at shutdown', async () => {
    const { api } = held;
    const idle = await subscribe(api, 'types=user.never');
    const stalled = await open(api, 'types=user.bulk');
    for (let round = 0; round < 30; round++) await appendEvents(api, 'bulk', 'bulk', 'x'.repeat(500_000));
    await eventually(() => expect(api.process.stderr).toContain('too slow'), 40_000);
    await new Promise((resolve) => stalled.resume().on('close', resolve));
    expect(stalled.complete).toBe(false);
    await eventually(() => expect(idle.blocks()).toContainEqual({ '': 'heartbeat' }));

    expect(await api.process.stop()).toBe(0);
    await eventually(() => expect(idle.response.complete).toBe(true));
  });
});
