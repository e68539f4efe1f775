import { sleep } from '#base/async';
import { SetupError, StoreUnavailableError } from '#base/errors';
import { type EventLog, newEvent, openEventStoreLog, START, UnknownPositionError } from '#storage/event-log';
import { EventStoreStandIn } from '../support/eventstore-stand-in';
import { eventually } from '../support/eventually';

const STREAM = 'ironflow:test:a';
const events = (count = 1) => Array.from({ length: count }, (_, n) => newEvent('Counted', { n }));

describe('the EventStoreDB event log, when the stand-in misbehaves', () => {
  let standIn: EventStoreStandIn;
  let log: EventLog;
  beforeEach(async () => {
    await (standIn = new EventStoreStandIn()).start();
    log = await openEventStoreLog(standIn.url);
  });
  afterEach(() => Promise.all([log.close(), standIn.stop()]));

  const read = () => log.read(STREAM, { direction: 'forwards', limit: 99 });
  const subscribe = (after = START, signal = new AbortController().signal) =>
    log.subscribe({ after }, signal)[Symbol.asyncIterator]();

  it.each(['commit then timeout', 'commit then drop', 'commit then silence'] as const)(
    'appends once and succeeds after "%s"',
    async (fault) => {
      await log.append(STREAM, 0, events());
      standIn.inject(fault);
      const appended = await log.append(STREAM, 1, events(2));
      expect(standIn.pendingFaults).toEqual([]);
      expect(await read()).toMatchObject([{ version: 1 }, { version: 2 }, appended]);
    },
  );

  it('discards once, and uses the name again once, though both answers are lost', async () => {
    await log.append(STREAM, 0, events());
    standIn.inject('commit then drop');
    await log.discard(STREAM, 1);
    standIn.inject('commit then timeout');
    const appended = await log.append(STREAM, 0, events());
    expect([standIn.pendingFaults, await read()]).toMatchObject([[], [appended]]);
  });

  it('fails every kind of call on a silent server, and works once it speaks', async () => {
    await log.append(STREAM, 0, events());
    standIn.silent = true;
    const calls = [
      log.append(STREAM, 1, events()),
      read(),
      log.head(),
      log.readAll({ after: START }, 1),
      log.discard(STREAM, 1),
      subscribe().next(),
    ];
    await Promise.all(calls.map((call) => expect(call).rejects.toThrow(StoreUnavailableError)));
    standIn.silent = false;
    expect(await read()).toHaveLength(1);
  });

  it('does not take a stall of its own process for silence', async () => {
    standIn.pace = () => sleep(100);
    const before = standIn.readsStarted;
    const head = log.head();
    await eventually(() => expect(standIn.openReads).toBe(1));
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2500);
    await head;
    expect(standIn.readsStarted).toBe(before + 1);
  });

  it('never gives a read that was cut off as if it were whole', async () => {
    await log.append(STREAM, 0, events(50));
    standIn.pace = () => sleep(20);
    const cutOff = read();
    await eventually(() => expect(standIn.openReads).toBe(1));
    await log.close();
    await expect(cutOff).rejects.toThrow(StoreUnavailableError);
  });

  it.each(['closeSubscriptions', 'dropConnections', 'stop'] as const)(
    'throws from a live subscription after %s',
    async (end) => {
      const batches = subscribe(await log.head());
      const first = batches.next();
      await eventually(() => expect(standIn.readsStarted).toBe(3));
      await log.append(STREAM, 0, events());
      expect((await first).value.events).toHaveLength(1);
      const failed = expect(batches.next()).rejects.toThrow(StoreUnavailableError);
      await standIn[end]();
      await failed;
    },
  );

  it('leaves no call open once a subscription is aborted or a page is full', async () => {
    await log.append(STREAM, 0, events(2000));
    await log.readAll({ after: START }, 5);
    const stop = new AbortController();
    const next = subscribe(await log.head(), stop.signal).next();
    await eventually(() => expect([standIn.readsStarted, standIn.openReads]).toEqual([5, 1]));
    stop.abort();
    expect((await next).done).toBe(true);
    await eventually(() => expect(standIn.openReads).toBe(0));
  });

  it("appends when the server's clock is an hour ahead", async () => {
    standIn.clockSkewMs = 3_600_000;
    await expect(log.append(STREAM, 0, events())).resolves.toMatchObject({ version: 1 });
  });

  it('stores each of many appends once when their connection is cut under them', async () => {
    const streams = Array.from({ length: 50 }, (_, index) => `${STREAM}${index}`);
    standIn.inject('commit then drop');
    const appended = await Promise.all(streams.map((stream) => log.append(stream, 0, events(2))));
    expect(appended.map(({ version }) => version)).toEqual(streams.map(() => 2));
    expect((await log.readAll({ after: START }, 999)).events).toHaveLength(100);
  });

  it('appends whatever ServerFeatures answers', async () => {
    standIn.inject('features internal');
    await expect(log.append(STREAM, 0, events())).resolves.toMatchObject({ version: 1 });
  });

  it('works at once when a server that was down comes back', async () => {
    await standIn.stop();
    for (let outage = 0; outage < 3; outage++) await expect(read()).rejects.toThrow(StoreUnavailableError);
    await standIn.start();
    await expect(log.append(STREAM, 0, events())).resolves.toMatchObject({ version: 1 });
  });

  it('refuses a position beyond the end of a wiped log, or inside an event', async () => {
    const { position } = await log.append(STREAM, 0, events(5));
    const inside = (BigInt(`0x${position.slice(16)}`) - 1n).toString(16).padStart(16, '0').repeat(2);
    await expect(subscribe(inside).next()).rejects.toThrow(UnknownPositionError);
    standIn.wipe();
    await expect(subscribe(position).next()).rejects.toThrow(UnknownPositionError);
  });

  it('reads and writes on the leader when its URL names a follower', async () => {
    const leader = new EventStoreStandIn();
    await leader.start();
    standIn.leader = leader;
    const withPassword = await openEventStoreLog(standIn.url.replace('//', '//annal:p%40$1@'));
    try {
      const { position } = await withPassword.append(STREAM, 0, events());
      expect([await log.head(), await read()]).toMatchObject([position, [{ position }]]);
      expect(standIn.log.visible(STREAM)).toBeUndefined();
    } finally {
      await Promise.all([withPassword.close(), leader.stop()]);
    }
  });

  it.each(['esdb://', 'esdb://u:hunter2@host:port', 'esdb://u:hunter2@127.0.0.1?tlsCAFile=missing.pem'])(
    'refuses the URL %s without quoting it',
    async (url) => {
      const error = await openEventStoreLog(url).catch((thrown) => thrown);
      expect(error).toBeInstanceOf(SetupError);
      expect(error.message).toMatch(/^ANNAL_EVENTSTORE_URL(?!.*hunter2)/);
    },
  );
});
