import { randomUUID } from 'node:crypto';
import { setImmediate as nextTurn } from 'node:timers/promises';
import fc from 'fast-check';
import { sleep } from '#base/async';
import { StoreUnavailableError } from '#base/errors';
import { MemoryBudget } from '#base/memory';
import {
  type EventBatch,
  newEvent,
  openSqliteEventLog,
  SharedLog,
  START,
  UnknownPositionError,
} from '#storage/event-log';
import { eventually } from '../support/eventually';
import { cleanUps, tempFolder } from './fixtures';

const MIB = 2 ** 20;
const [A, B] = ['ironflow:a:', 'ironflow:b:'] as const;
const defer = cleanUps();

async function open(budget = 32 * MIB) {
  const store = await openSqliteEventLog(`${await tempFolder(defer)}/log.db`);
  const memory = new MemoryBudget(budget);
  const log = new SharedLog(store, memory);
  defer(() => log.close());
  const write = async (bytes: number, type = 'T', prefix: string = A) => {
    const event = newEvent(type, { text: 'x'.repeat(bytes) });
    await log.append(prefix + randomUUID(), 0, [event]);
    return event.id;
  };
  const writeMany = async (count: number, bytes: number) => {
    const ids = [];
    while (ids.length < count) ids.push(await write(bytes));
    return ids;
  };
  const calls = { subscribe: jest.spyOn(store, 'subscribe'), readAll: jest.spyOn(store, 'readAll') };
  return { log, store, write, writeMany, calls, held: () => memory.usage('feeds').held };
}

/** Reads in the background, and waits for `pause` after each batch. */
function read(
  subscribe: (signal: AbortSignal) => AsyncIterable<EventBatch>,
  pause: (signal: AbortSignal, batch: EventBatch) => unknown = () => undefined,
) {
  const stopping = new AbortController();
  const ids: string[] = [];
  const positions: string[] = [];
  const ended = (async () => {
    for await (const batch of subscribe(stopping.signal)) {
      ids.push(...batch.events.map(({ id }) => id));
      positions.push(...[...batch.events, batch].map(({ position }) => position));
      await pause(stopping.signal, batch);
    }
  })();
  return { ids, positions, ended, stop: () => (stopping.abort(), ended) };
}

const stall = (signal: AbortSignal) => sleep(60_000, signal);
const stopAll = (readers: ReturnType<typeof read>[]) => Promise.all(readers.map(({ stop }) => stop()));

it('gives slow and fast readers, whenever they join, each of their events once and in order', async () => {
  const event = fc.record({
    bytes: fc.constantFrom(10, 10, 20_000, 300_000),
    type: fc.constantFrom('T', 'U'),
    prefix: fc.constantFrom(A, B),
  });
  const reader = fc.record({
    isFeed: fc.boolean(),
    back: fc.nat(30),
    prefixes: fc.constantFrom(undefined, [A]),
    types: fc.constantFrom(undefined, ['U']),
    pauseMs: fc.constantFrom(0, 0, 3, 25),
  });
  const step = fc.oneof({ weight: 4, arbitrary: event }, reader);
  const heldByRun: (() => number)[] = [];
  await fc.assert(
    fc.asyncProperty(fc.array(step, { minLength: 20, maxLength: 60, size: 'max' }), async (steps) => {
      const { log, write, held, calls } = await open();
      const written: { id: string; type: string; prefix: string; position: string }[] = [];
      const readers = [];
      for (const next of steps) {
        if ('bytes' in next) {
          const id = await write(next.bytes, next.type, next.prefix);
          written.push({ ...next, id, position: await log.head() });
          continue;
        }
        const { isFeed, prefixes, pauseMs } = next;
        const types = isFeed ? next.types : undefined;
        const range = { after: written.at(-1 - next.back)?.position ?? START, prefixes, types };
        const reading = read(
          (signal) => (isFeed ? log.feed(range, signal) : log.subscribe(range, signal)),
          () => pauseMs && sleep(pauseMs),
        );
        readers.push({ ...reading, ...range, isFeed });
      }
      const head = await log.head();
      for (const { ids, positions, after, prefixes, types, isFeed } of readers) {
        const wanted = written
          .filter(({ position }) => position > after)
          .filter(({ prefix, type }) => (!prefixes || prefix === A) && (!types || type === 'U'));
        await eventually(() => {
          expect(ids).toEqual(wanted.map(({ id }) => id));
          if (!isFeed) expect(positions.at(-1) ?? after).toBe(head);
        });
        expect(positions).toEqual(positions.toSorted());
      }
      await stopAll(readers);
      expect(calls.subscribe).toHaveBeenCalledTimes(Math.min(readers.length, 1));
      heldByRun.push(held);
    }),
    { numRuns: 12 },
  );
  await eventually(() => expect(heldByRun.map((held) => held())).toEqual(Array(12).fill(0)));
});

it('leaves a stalled reader behind, within the budget, and lets it rejoin the live events', async () => {
  const { log, write, writeMany, held, calls } = await open();
  let resume = () => {};
  const resumed = new Promise<void>((resolve) => (resume = resolve));
  const slow = read(
    (signal) => log.feed({ after: START }, signal),
    () => resumed,
  );
  const fast = read((signal) => log.feed({ after: START }, signal));
  const ids = await writeMany(60, 100_000);
  await eventually(() => expect(fast.ids).toEqual(ids));
  expect(slow.ids.length).toBeLessThan(4);
  expect(held()).toBeGreaterThan(100_000);
  expect(held()).toBeLessThan(2 * MIB);

  resume();
  await eventually(() => expect(slow.ids).toEqual(ids));
  expect(calls.readAll).toHaveBeenCalled();
  calls.readAll.mockClear();
  ids.push(await write(10));
  await eventually(() => expect(slow.ids).toEqual(ids));
  expect(calls.readAll).not.toHaveBeenCalled();
  await stopAll([slow, fast]);
});

it("makes feeds wait for memory to catch up, while live feeds and the process's own readers go on", async () => {
  const { log, write, writeMany, held } = await open();
  const ids = await writeMany(6, 400_000);
  const stalled = Array.from({ length: 250 }, () =>
    read((signal) => log.feed({ after: START }, signal), stall),
  );
  const served = () => stalled.filter((feed) => feed.ids.length > 0);
  await eventually(() => expect(served()).toHaveLength(2));

  const after = await log.head();
  const live = read((signal) => log.feed({ after }, signal));
  const own = read((signal) => log.subscribe({ after: START }, signal));
  await nextTurn();
  ids.push(await write(10));
  await eventually(() => expect([own.ids, live.ids]).toEqual([ids, ids.slice(-1)]));
  expect(served()).toHaveLength(2);
  expect(held()).toBeLessThan(4 * MIB);
  expect(log.isShortOfMemory).toBe(true);

  await stopAll(served());
  await eventually(() => expect(served()).toHaveLength(4));
  await stopAll([...stalled, live, own]);
  expect(held()).toBe(0);
});

it('shares stored pages between feeds that catch up together, and then lets them go', async () => {
  const { log, writeMany, held, calls } = await open(512 * MIB);
  const ids = await writeMany(5, 400_000);
  const feeds = Array.from({ length: 100 }, () => read((signal) => log.feed({ after: START }, signal)));
  await eventually(() => expect(feeds.map((feed) => feed.ids)).toEqual(Array(100).fill(ids)));
  expect(calls.readAll.mock.calls.length).toBeLessThan((feeds.length * ids.length) / 2);
  await eventually(() => expect(held()).toBe(0));
  await stopAll(feeds);
});

it('parses an event once for 200 live feeds, and not at all if none wants it', async () => {
  const { log, write } = await open();
  const feeds = Array.from({ length: 200 }, () =>
    read(
      (signal) => log.feed({ after: START, types: ['Wanted'] }, signal),
      (_signal, { events }) => events.map(({ data }) => data),
    ),
  );
  const parse = jest.spyOn(JSON, 'parse');
  await write(400_000, 'Unwanted');
  const id = await write(1000, 'Wanted');
  await eventually(() => expect(feeds.map(({ ids }) => ids)).toEqual(Array(200).fill([id])));
  const parsed = parse.mock.calls.map(([text]) => text).filter((text) => text.startsWith('{"text"'));
  parse.mockRestore();
  expect(parsed.map(({ length }) => length)).toEqual([1011]);
  await stopAll(feeds);
});

it('tells every reader of an outage, and subscribes again for the next', async () => {
  const { log, write, calls } = await open();
  const outage = new StoreUnavailableError('SQLite', new Error('lost'));
  calls.subscribe.mockImplementationOnce(async function* () {
    await sleep(20);
    yield await Promise.reject(outage);
  });
  const readers = [
    read((signal) => log.subscribe({ after: START }, signal)),
    read((signal) => log.feed({ after: START }, signal)),
  ];
  await Promise.all(readers.map(({ ended }) => expect(ended).rejects.toBe(outage)));

  const again = read((signal) => log.subscribe({ after: START }, signal));
  const id = await write(10);
  await eventually(() => expect(again.ids).toEqual([id]));
  await again.stop();
});

it('refuses a position that the store never gave out', async () => {
  const { log, write } = await open();
  await write(10);
  for (const after of ['0', '7'.repeat(16), 'yesterday'])
    await expect(read((signal) => log.subscribe({ after }, signal)).ended).rejects.toThrow(
      UnknownPositionError,
    );
});
