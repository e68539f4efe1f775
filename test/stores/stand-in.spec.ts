import { EventStoreDBClient, jsonEvent } from '@eventstore/db-client';
import { EventStoreStandIn } from '../support/eventstore-stand-in';
import { eventually } from '../support/eventually';

// These show that the stand-in sets the traps which Annal's adapter avoids.
describe('the EventStoreDB stand-in, through the bare client', () => {
  let standIn: EventStoreStandIn;
  let client: EventStoreDBClient;
  beforeEach(async () => {
    await (standIn = new EventStoreStandIn({ gzips: true })).start();
    client = EventStoreDBClient.connectionString(standIn.url);
  });
  afterEach(() => client.dispose().then(() => standIn.stop()));

  const event = (text = '') => jsonEvent({ type: 'Noted', data: { text } });
  const create = (proposed = event()) =>
    client.appendToStream('a', proposed, { expectedRevision: 'no_stream' });

  it("reports BatchAppend's failures in its replies, and knows a repeated append", async () => {
    const first = event();
    standIn.inject('commit then timeout');
    await expect(create(first)).rejects.toMatchObject({ type: 'deadline-exceeded' });
    await expect(create(first)).resolves.toMatchObject({ nextExpectedRevision: 0n });
    await expect(create()).rejects.toMatchObject({ type: 'wrong-expected-version', actualVersion: 0n });
    await expect(create(event('x'.repeat(2 ** 20)))).rejects.toMatchObject({ maxAppendSize: 2 ** 20 });
  });

  it('gzips its replies', async () => {
    await create();
    expect(standIn.listener.gzippedMessages).toBeGreaterThan(0);
  });

  it("compares BatchAppend's deadline with its own clock", async () => {
    standIn.clockSkewMs = 3_600_000;
    await expect(create()).rejects.toMatchObject({ type: 'deadline-exceeded' });
  });

  it('takes 100 calls on a connection, and the next when one ends', async () => {
    await create();
    const subscriptions = Array.from({ length: 105 }, () =>
      client.subscribeToAll().on('error', () => undefined),
    );
    // The hundredth is BatchAppend.
    await eventually(() => expect(standIn.readsStarted).toBe(99));
    await subscriptions[0]?.unsubscribe();
    await eventually(() => expect(standIn.readsStarted).toBe(100));
  });

  it('makes the client keep a failure of ServerFeatures', async () => {
    standIn.inject('features internal');
    await expect(create()).rejects.toMatchObject({ code: 13 });
    await expect(create()).rejects.toMatchObject({ code: 13 });
  });
});
