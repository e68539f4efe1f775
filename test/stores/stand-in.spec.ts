import { EventStoreDBClient, jsonEvent } from '@eventstore/db-client';
import { EventStoreStandIn } from '../support/eventstore-stand-in';

// Annal's adapter avoids BatchAppend. These show that the stand-in would set its traps for one that did not.
describe('the EventStoreDB stand-in, through the bare client', () => {
  let standIn: EventStoreStandIn;
  let client: EventStoreDBClient;
  beforeEach(async () => {
    await (standIn = new EventStoreStandIn()).start();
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

  it('makes the client keep a failure of ServerFeatures', async () => {
    standIn.inject('features internal');
    await expect(create()).rejects.toMatchObject({ code: 13 });
    await expect(create()).rejects.toMatchObject({ code: 13 });
  });
});
