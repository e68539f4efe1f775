import { randomUUID } from 'node:crypto';
import fc from 'fast-check';
import {
  type EventBatch,
  type EventLog,
  type LogRange,
  MAX_APPEND_BYTES,
  newEvent,
  openEventStoreLog,
  openSqliteEventLog,
  START,
  type StreamRange,
  UnknownPositionError,
  WrongVersionError,
} from '#storage/event-log';
import { EVENTSTORE_UNDER_TEST, startEventStore } from '../support/eventstore';
import { eventually } from '../support/eventually';
import { cleanUps, type Defer, jsonObjects, jsonRuns, tempFolder } from './fixtures';

const fresh = () => `ironflow:test:${randomUUID()}`;
const events = (count: number) => Array.from({ length: count }, (_, n) => newEvent('Counted', { n }));

async function onEventStore(defer: Defer) {
  const server = await startEventStore();
  defer(server.stop);
  return openEventStoreLog(server.url, server.namespace);
}

describe.each([
  ['SQLite', async (defer: Defer) => openSqliteEventLog(`${await tempFolder(defer)}/log.db`)],
  [EVENTSTORE_UNDER_TEST, onEventStore],
])('the event log on %s', (_name, open) => {
  const defer = cleanUps();
  let log: EventLog;
  beforeAll(async () => {
    log = await open(defer);
    defer(() => log.close());
  });

  const versions = async (stream: string, range: StreamRange = { direction: 'forwards', limit: 99 }) =>
    (await log.read(stream, range)).map(({ version }) => version);

  function listen(range: LogRange) {
    const stop = new AbortController();
    const batches: EventBatch[] = [];
    const ended = (async () => {
      for await (const batch of log.subscribe(range, stop.signal)) batches.push(batch);
    })();
    return { batches, stop: () => (stop.abort(), ended) };
  }

  it('reads a stream from any version in both directions', async () => {
    const stream = fresh();
    expect(await versions(stream)).toEqual([]);
    const written = events(4);
    const { version, position } = await log.append(stream, 0, written);
    expect(await log.read(stream, { direction: 'backwards', limit: 1 })).toEqual([
      { ...written[3], stream, version, position },
    ]);
    expect(await versions(stream, { direction: 'forwards', from: 2, limit: 2 })).toEqual([2, 3]);
    expect(await versions(stream, { direction: 'forwards', from: 5, limit: 2 })).toEqual([]);
    expect(await versions(stream, { direction: 'backwards', from: 2, limit: 9 })).toEqual([2, 1]);
    expect(await versions(stream, { direction: 'backwards', from: 9, limit: 2 })).toEqual([4, 3]);
    expect(await versions(stream, { direction: 'backwards', from: 0, limit: 2 })).toEqual([]);
  });

  it('lets one of several racing writers win, and tells the others the version', async () => {
    const stream = fresh();
    await expect(log.append(stream, 3, events(1))).rejects.toMatchObject({ stream, currentVersion: 0 });
    const results = await Promise.allSettled([1, 2, 3, 4].map(() => log.append(stream, 0, events(2))));
    const losses = results.flatMap((result) => (result.status === 'rejected' ? [result.reason] : []));
    expect(losses).toEqual(Array(3).fill(new WrongVersionError(stream, 2)));
    expect(await versions(stream)).toEqual([1, 2]);
  });

  it('answers a repeated append as it did the first', async () => {
    const [stream, written] = [fresh(), events(2)];
    const first = await log.append(stream, 0, written);
    await log.append(stream, 2, events(1));
    expect(await log.append(stream, 0, written)).toEqual(first);
    expect(await versions(stream)).toEqual([1, 2, 3]);
  });

  it('takes exactly the size limit and no more', async () => {
    const sized = (extra: number) => [newEvent('T', { a: 'x'.repeat(MAX_APPEND_BYTES - 10 + extra) })];
    await expect(log.append(fresh(), 0, sized(1))).rejects.toMatchObject({ code: 'PAYLOAD_TOO_LARGE' });
    await expect(log.append(fresh(), 0, sized(0))).resolves.toMatchObject({ version: 1 });
  });

  it('gives any JSON back unchanged', () =>
    fc.assert(
      fc.asyncProperty(jsonObjects, async (data) => {
        const stream = fresh();
        await log.append(stream, 0, [newEvent('Kept', data)]);
        const [event] = await log.read(stream, { direction: 'forwards', limit: 1 });
        expect(JSON.stringify(event?.data)).toBe(JSON.stringify(data));
      }),
      jsonRuns,
    ));

  it('pages through the streams of a prefix in order', async () => {
    const [stream, after, written] = [fresh(), await log.head(), events(5)];
    for (const [version, event] of written.entries()) {
      await log.append(stream, version, [event]);
      await log.append(fresh(), 0, events(1));
    }
    const head = await log.head();
    const first = await log.readAll({ after, prefixes: [stream] }, 3);
    const rest = await log.readAll({ after: first.position, prefixes: [stream] }, 3);
    expect([first.events, rest.events]).toMatchObject([written.slice(0, 3), written.slice(3)]);
    expect(rest.position >= head && log.isPosition(rest.position)).toBe(true);
    expect((await log.readAll({ after }, 99)).events).toHaveLength(10);
  });

  it('ends a page with the event that passes its limit in bytes, and says so', async () => {
    const [stream, after] = [fresh(), await log.head()];
    const written = Array.from({ length: 5 }, () => newEvent('Sized', { a: 'é'.repeat(46) }));
    await log.append(stream, 0, written);
    const first = await log.readAll({ after, prefixes: [stream] }, 99, 200);
    expect(first).toEqual({ events: expect.any(Array), position: first.events[2]?.position, isCut: true });
    expect(first.events.map(({ bytes }) => bytes)).toEqual([100, 100, 100]);
    const rest = await log.readAll({ after: first.position, prefixes: [stream] }, 99, 200);
    expect([...first.events, ...rest.events]).toMatchObject(written);
    expect(rest.isCut).toBeUndefined();
    expect((await log.readAll({ after }, 99, 0)).events).toHaveLength(1);
  });

  it.each([true, false])(
    'gives stored and then live events once, up to the head (prefix: %s)',
    async (filtered) => {
      const [stream, after] = [fresh(), await log.head()];
      await log.append(stream, 0, events(700));
      const { batches, stop } = listen({ after, prefixes: filtered ? [stream] : undefined });
      for (let version = 700; version < 715; version++) await log.append(stream, version, events(1));
      const head = await log.head();
      await eventually(() => expect((batches.at(-1)?.position ?? START) >= head).toBe(true));
      await stop();
      const seen = batches.flatMap((batch) => batch.events.map(({ version }) => version));
      expect(seen).toEqual(Array.from({ length: 715 }, (_, index) => index + 1));
      const positions = batches.flatMap((batch) => [...batch.events, batch].map(({ position }) => position));
      expect(positions).toEqual(positions.toSorted());
      expect(Math.max(...batches.map((batch) => batch.events.length))).toBeLessThanOrEqual(500);
    },
  );

  it('refuses a position past its end, or of another form', async () => {
    const { position } = await log.append(fresh(), 0, events(1));
    expect(log.isPosition('yesterday')).toBe(false);
    for (const after of [`7${position.slice(1)}`, 'yesterday']) {
      await expect(log.readAll({ after }, 1)).rejects.toThrow(UnknownPositionError);
      const batches = log.subscribe({ after }, new AbortController().signal);
      await expect(batches[Symbol.asyncIterator]().next()).rejects.toThrow(UnknownPositionError);
    }
  });

  it('discards a stream only at its version, and lets the name be used again', async () => {
    const [stream, again] = [fresh(), events(1)];
    await log.append(stream, 0, events(2));
    await expect(log.discard(stream, 1)).rejects.toMatchObject({ currentVersion: 2 });
    await log.discard(stream, 2);
    expect(await versions(stream)).toEqual([]);
    await expect(log.discard(stream, 2)).rejects.toMatchObject({ currentVersion: 0 });
    const appended = await log.append(stream, 0, again);
    expect(await log.append(stream, 0, again)).toEqual(appended);
    expect(await log.read(stream, { direction: 'forwards', limit: 9 })).toMatchObject([
      { ...again[0], ...appended },
    ]);
  });
});
