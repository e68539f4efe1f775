import { randomUUID } from 'node:crypto';
import { EventStoreStandIn, type StandInOptions } from './eventstore-stand-in';

export interface TestEventStore {
  url: string;
  namespace: string;
  /** Absent on a real server. */
  standIn?: EventStoreStandIn;
  stop(): Promise<void>;
}

/** What `startEventStore` gives, for the names of suites. */
export const EVENTSTORE_UNDER_TEST = process.env.TEST_EVENTSTORE_URL
  ? 'EventStoreDB'
  : 'the EventStoreDB stand-in';

const freshNamespace = () => `test_${randomUUID().replaceAll('-', '')}:`;

/** For tests that inject faults. */
export async function startStandIn(options?: StandInOptions): Promise<Required<TestEventStore>> {
  const standIn = new EventStoreStandIn(options);
  await standIn.start();
  return { url: standIn.url, namespace: freshNamespace(), standIn, stop: () => standIn.stop() };
}

/** The server at TEST_EVENTSTORE_URL, or else the stand-in. */
export async function startEventStore(): Promise<TestEventStore> {
  const url = process.env.TEST_EVENTSTORE_URL;
  return url
    ? { url, namespace: freshNamespace(), stop: () => Promise.resolve() }
    : startStandIn({ gzips: true });
}
