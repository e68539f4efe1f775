import { once } from 'node:events';
import { get, type IncomingMessage } from 'node:http';
import { sleep } from '#base/async';
import { appendEvents, enqueue, reaches, times } from '../e2e/triggers/support';
import { type Server, Site } from '../support/annal';
import { bodyOf } from '../support/api';
import { startStandIn } from '../support/eventstore';
import type { EventStoreStandIn } from '../support/eventstore-stand-in';
import { eventually } from '../support/eventually';
import { echoes } from '../support/guests';

describe('annal serve, on a stand-in that gzips and that others use too', () => {
  let site: Site, api: Server, standIn: EventStoreStandIn;
  beforeAll(async () => {
    const eventStore = await startStandIn({ gzips: true });
    standIn = eventStore.standIn;
    site = (await Site.create({}, 'embedded')).use(eventStore, undefined);
    api = await site.start();
  });
  afterAll(() => site?.destroy());

  const sentOf = (part: string) =>
    [...standIn.sent].reduce((sum, [stream, count]) => sum + (stream.includes(part) ? count : 0), 0);

  it('is sent nothing in gzip', async () => {
    await api.create(await echoes());
    expect([sentOf('ironflow:') > 0, standIn.listener.gzippedMessages]).toEqual([true, 0]);
  });

  it("receives no event of another application's but the log's last, and lists every write", async () => {
    const wasm = await echoes();
    for (let round = 0; round < 5; round++) {
      const name = await api.create(wasm);
      for (let count = 0; count < 1700; count++) standIn.log.note('theirs-1', 'OrderPlaced');
      standIn.log.note('last-1', 'OrderPlaced');
      expect(await api.all('/functions/v1', 'functions')).toContainEqual(expect.objectContaining({ name }));
      bodyOf(await api.post('/functions/v1/changes', { table: 'users', operation: 'INSERT', new: {} }), 202);
    }
    expect(sentOf('theirs-')).toBe(0);
  });

  it('runs a delivery without reading its stream', async () => {
    const name = await api.create(await echoes());
    const id = await enqueue(api, name, 'hello');
    const stream = `${site.eventStore?.namespace}ironflow:delivery:${id}`;
    await eventually(() => expect(standIn.log.visible(stream)?.entries).toHaveLength(3));
    expect(standIn.streamsRead).not.toContain(stream);
    await reaches(api, id, { state: 'succeeded' });
  });

  it('cuts none of 110 feeds, and never catches up on a connection that carries writes', async () => {
    const headers = { accept: 'text/event-stream', authorization: `Bearer ${api.token}` };
    const feeds = await times(110, async () => {
      const request = get(`${api.url}/events/v1`, { headers, agent: false });
      const [response] = (await once(request, 'response')) as [IncomingMessage];
      const feed = { response, text: '' };
      response.on('data', (chunk) => (feed.text += chunk)).on('error', () => undefined);
      return feed;
    });
    // Longer than a call may wait for its first answer.
    await sleep(2600);
    await appendEvents(api, 'orders', 'Placed', { marker: 'zz-77' });
    await eventually(
      () => expect(feeds.filter(({ text }) => text.includes('zz-77'))).toHaveLength(110),
      8000,
    );
    for (const { response } of feeds) response.destroy();

    const writers = standIn.peers.get('append');
    expect([...(standIn.peers.get('catch up') ?? [])].map((peer) => writers?.has(peer))).not.toContain(true);
  });
});
