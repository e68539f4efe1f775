import { setMaxListeners } from 'node:events';
import fc from 'fast-check';
import { type EventLog, newEvent, openEventStoreLog, type Position, START } from '#storage/event-log';
import { EventStoreStandIn, type StandInOptions } from '../support/eventstore-stand-in';
import { eventually } from '../support/eventually';

const events = (count = 1) => Array.from({ length: count }, (_, n) => newEvent('Counted', { n }));

describe.each<[string, StandInOptions]>([
  ['24.10', {}],
  ['23.10', { skipsFirstEvent: true }],
])('reading the stand-in, as it plays %s', (_version, options) => {
  let standIn: EventStoreStandIn;
  let log: EventLog;
  let stop: AbortController;
  beforeEach(async () => {
    await (standIn = new EventStoreStandIn(options)).start();
    log = await openEventStoreLog(standIn.url);
    stop = new AbortController();
    setMaxListeners(0, stop.signal);
  });
  afterEach(() => {
    stop.abort();
    return Promise.all([log.close(), standIn.stop()]);
  });

  function follow(after: Position) {
    const seen = { positions: [] as Position[], reached: after, failure: undefined as unknown };
    (async () => {
      for await (const batch of log.subscribe({ after }, stop.signal)) {
        seen.positions.push(...batch.events.map(({ position }) => position));
        seen.reached = batch.position;
      }
    })().catch((error) => (seen.failure = error));
    return seen;
  }

  it('misses no event after a position that was scavenged', async () => {
    const scavenged = await log.append('ironflow:test:gone', 0, events());
    const kept = await log.append('ironflow:test:kept', 0, events());
    const last = await log.append('ironflow:test:gone', 1, events());
    await log.discard('ironflow:test:gone', 2);
    standIn.log.scavenge();

    const expected = [kept.position, last.position];
    const page = await log.readAll({ after: scavenged.position }, 10);
    expect(page.events.map(({ position }) => position)).toEqual(expected);
    const seen = follow(scavenged.position);
    await eventually(() => expect(seen.positions).toEqual(expected), 5000);
  });

  it("resumes from the position of another application's event, in the form that is stored", async () => {
    const theirs = standIn.log.note('theirs-1', 'OrderPlaced').position.toString(16).padStart(16, '0');
    const { position } = await log.append('ironflow:test:a', 0, events());
    expect((await log.readAll({ after: theirs + theirs }, 10)).events).toMatchObject([{ position }]);
    const seen = follow(theirs + theirs);
    await eventually(() => expect(seen.positions).toEqual([position]));
  });

  it("reaches every head with each of its own events once, however others' writes fall", async () => {
    const seen = follow(START);
    const written: Position[] = [];
    const step = fc.record({ theirs: fc.constantFrom(0, 1, 999, 1000, 2300), isOurs: fc.boolean() });
    await fc.assert(
      fc.asyncProperty(fc.array(step, { maxLength: 3 }), async (steps) => {
        for (const { theirs, isOurs } of steps) {
          if (isOurs) written.push((await log.append('ironflow:test:a', written.length, events())).position);
          for (let count = 0; count < theirs; count++) standIn.log.note('theirs-1', 'OrderPlaced');
        }
        const head = await log.head();
        await eventually(() => expect(seen.reached).toBe(head), 5000);
        expect(seen.positions).toEqual(written);
      }),
      { numRuns: 20, endOnFailure: true },
    );
  });

  it('serves more subscriptions than a connection takes', async () => {
    const head = await log.head();
    const followers = Array.from({ length: 110 }, () => follow(head));
    await eventually(() => expect(standIn.openReads).toBe(110), 5000);
    const { position } = await log.append('ironflow:test:a', 0, events());
    await eventually(() => {
      for (const seen of followers) expect(seen).toMatchObject({ positions: [position], failure: undefined });
    });
  });
});
