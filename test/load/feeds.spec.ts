import { once } from 'node:events';
import { get, type IncomingMessage } from 'node:http';
import { createInterface } from 'node:readline';
import { appendEvents, times } from '../e2e/triggers/support';
import { useServer } from '../support/annal';
import { bodyOf } from '../support/api';

// Catch-ups have 6 MiB of this budget, which is five of these events.
const held = useServer({ ANNAL_MEMORY_BUDGET: '96MiB' });
const WRITTEN = Array.from({ length: 24 }, (_, n) => `${n}é€`.repeat(60_000));

async function openFeed(): Promise<IncomingMessage> {
  const headers = { accept: 'text/event-stream', authorization: `Bearer ${held.api.token}` };
  const request = get(`${held.api.url}/events/v1?types=user.large&after=`, { headers, agent: false });
  const [response] = await once(request, 'response');
  return response.on('error', () => undefined);
}

/** For each message, which of the written texts it holds. */
async function readAll(feed: IncomingMessage): Promise<number[]> {
  const found = [];
  for await (const line of createInterface({ input: feed })) {
    if (line.startsWith('data: ')) found.push(WRITTEN.indexOf(JSON.parse(line.slice(6)).data));
    if (found.length === WRITTEN.length) break;
  }
  feed.destroy();
  return found;
}

it('serves a feed beside others that do not read, which then go on from the middle of a message', async () => {
  const { api } = held;
  for (const text of WRITTEN) await appendEvents(api, 'large', 'large', text);
  const all = [...WRITTEN.keys()];
  const unread = await times(12, openFeed);

  expect(await readAll(await openFeed())).toEqual(all);
  expect(bodyOf(await api.get('/functions/v1')).functions).toEqual([]);
  const { text } = await api.get('/metrics');
  expect(Number(/^annal_memory_held_bytes\{use="feeds"\} (\d+)/m.exec(text)?.[1])).toBeLessThan(12 * 2 ** 20);

  expect(await Promise.all(unread.map(readAll))).toEqual(unread.map(() => all));
  expect(api.process.stderr).not.toContain('too slow');
});
