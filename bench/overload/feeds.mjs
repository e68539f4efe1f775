import { once } from 'node:events';
import { get } from 'node:http';
import { waitFor } from '../support/processes.mjs';
import { whole } from '../support/report.mjs';

const LARGE = 'x'.repeat(400_000);
/** As many values as fit in 400 KB, which is the slowest kind of JSON to parse. */
const DENSE = Array.from({ length: 50_000 }, () => ({ a: 1 }));
const NEWLINE = 10;
const times = (count, work) => Promise.all(Array.from({ length: count }, work));

async function append(annal, count, name, data) {
  for (let done = 0; done < count; done++)
    await annal.api('POST', '/streams/v1/load', { events: [{ name, data }] });
}

/** A live feed that counts its messages, by their `data` lines, and keeps none. */
async function openFeed(annal, answers, query, { isRead = true } = {}) {
  const headers = { ...annal.headers, accept: 'text/event-stream' };
  const request = get(`${annal.url}/events/v1?${query}`, { headers, agent: false });
  const [response] = await once(request, 'response');
  answers.add(response.statusCode);
  const feed = { response, messages: 0 };
  let isAtLineStart = true;
  response.on('error', () => undefined);
  if (!isRead) return feed;
  response.on('data', (chunk) => {
    if (isAtLineStart && chunk.toString('latin1', 0, 1) === 'd') feed.messages++;
    for (let at = chunk.indexOf(NEWLINE); at >= 0; at = chunk.indexOf(NEWLINE, at + 1))
      if (chunk.toString('latin1', at + 1, at + 2) === 'd') feed.messages++;
    isAtLineStart = chunk.at(-1) === NEWLINE;
  });
  return feed;
}

/** Opens them a few at a time, to stay within the listening socket's backlog. */
async function openFeeds(annal, answers, count, query, options) {
  const feeds = [];
  while (feeds.length < count)
    feeds.push(...(await times(25, () => openFeed(annal, answers, query, options))));
  return feeds;
}

/** Waits until each feed has had `count` messages, closes them, and gives the time since `began`. */
async function finish(feeds, count, began) {
  const behind = () => feeds.filter(({ messages }) => messages !== count).length;
  await waitFor(
    async () => behind() === 0,
    () => `${behind()} feeds did not get exactly ${count} events`,
    300_000,
  );
  const elapsed = performance.now() - began;
  for (const { response } of feeds) response.destroy();
  return `${whole(elapsed)} ms`;
}

const live = (count, events) => ({
  title: `${whole(count)} live feeds are each sent ${events} × 400 KB of events`,
  async run(annal, answers) {
    const feeds = await openFeeds(annal, answers, count, 'types=user.large');
    const began = performance.now();
    await append(annal, events, 'large', LARGE);
    return finish(feeds, events, began);
  },
});

const fromStart = (count, events) => ({
  title: `${whole(count)} feeds read ${events} × 400 KB of events from the log's start`,
  prepare: (annal) => append(annal, events, 'large', LARGE),
  async run(annal, answers) {
    const began = performance.now();
    return finish(await openFeeds(annal, answers, count, 'types=user.large&after='), events, began);
  },
});

export default {
  'idle-feeds': {
    title: '200 live feeds, while 400 KB events of a type that none wants are written',
    async run(annal, answers) {
      const feeds = await openFeeds(annal, answers, 200, 'types=user.last');
      const began = performance.now();
      await append(annal, 100, 'large', LARGE);
      await append(annal, 1, 'last', 0);
      return finish(feeds, 1, began);
    },
  },
  'live-feeds': live(200, 10),
  // Ten times the feeds and a tenth of the events, which should take about as long.
  'live-feeds-x10': live(2000, 1),
  'feeds-from-start': fromStart(250, 10),
  'feeds-from-start-x10': fromStart(2500, 1),
  'unread-feeds': {
    title: '250 feeds from the start never read their 400 KB events, beside one that does',
    prepare: (annal) => append(annal, 20, 'large', LARGE),
    async run(annal, answers) {
      const query = 'types=user.large&after=';
      const unread = await openFeeds(annal, answers, 250, query, { isRead: false });
      const began = performance.now();
      const feed = await openFeed(annal, answers, query);
      await append(annal, 5, 'large', LARGE);
      return finish([feed], 25, began).finally(() => {
        for (const { response } of unread) response.destroy();
      });
    },
  },
  'feed-pages': {
    title: '100 callers each ask for a page of 400 KB events that hold 50,000 objects each',
    prepare: (annal) => append(annal, 30, 'dense', DENSE),
    async run(annal, answers) {
      await times(100, () => answers.of(annal.request('GET', '/events/v1?types=user.dense&limit=200')));
    },
  },
};
