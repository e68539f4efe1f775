import type { GuestMemory } from '../../guest/guest-memory';
import type { Host } from '../../host/host';

export const Errno = {
  ok: 0,
  badDescriptor: 8,
  fault: 21,
  invalid: 28,
  notImplemented: 52,
  notDirectory: 54,
  notSocket: 57,
  notSupported: 58,
  notSeekable: 70,
} as const;

export const CLOCKS = 4;
export const [REALTIME, MONOTONIC] = [0, 1];
export const RESOLUTION_NS = 1000n;
/** Go's runtime takes a monotonic time of zero for a broken clock. */
export const MONOTONIC_START = 1_000_000_000n;

export function readClock(host: Host, id: number): bigint {
  return (id === REALTIME ? BigInt(host.epochMs) * 1_000_000n : MONOTONIC_START) + BigInt(host.elapsed());
}

const SUBSCRIPTION_BYTES = 48;
const EVENT_BYTES = 32;
const MAX_SUBSCRIPTIONS = 4096;
const [CLOCK, READ, WRITE] = [0, 1, 2];

interface Subscription {
  userData: bigint;
  type: number;
  errno: number;
  /** Nanoseconds until it is due. */
  wait: number;
}

/** What `poll_oneoff` asks of the streams. They never block. */
export interface Streams {
  canRead(fd: number): boolean;
  canWrite(fd: number): boolean;
}

export function poll(
  memory: GuestMemory,
  host: Host,
  streams: Streams,
  [subscriptionsPointer, events, count, countPointer]: [number, number, number, number],
): number {
  if (count <= 0 || count > MAX_SUBSCRIPTIONS) return Errno.invalid;
  const first = memory.readable(subscriptionsPointer, count * SUBSCRIPTION_BYTES);
  let out = memory.writable(events, count * EVENT_BYTES);
  const { view, bytes } = memory;

  const subscriptions: Subscription[] = [];
  for (let at = first; subscriptions.length < count; at += SUBSCRIPTION_BYTES) {
    const type = view.getUint8(at + 8);
    const id = view.getUint32(at + 16, true);
    let errno: number = Errno.ok;
    let wait = 0;
    if (type === CLOCK && id < CLOCKS) {
      const isAbsolute = view.getUint16(at + 40, true) & 1;
      wait = Math.max(0, Number(view.getBigUint64(at + 24, true) - (isAbsolute ? readClock(host, id) : 0n)));
    } else if (type === READ || type === WRITE) {
      if (!(type === READ ? streams.canRead(id) : streams.canWrite(id))) errno = Errno.badDescriptor;
    } else errno = Errno.invalid;
    subscriptions.push({ userData: view.getBigUint64(at, true), type, errno, wait });
  }

  const shortest = Math.min(...subscriptions.map(({ wait }) => wait));
  if (shortest > 0) host.sleep(shortest);
  const due = subscriptions.filter(({ wait }) => wait === shortest);
  for (const { userData, errno, type } of due) {
    bytes.fill(0, out, out + EVENT_BYTES);
    view.setBigUint64(out, userData, true);
    view.setUint16(out + 8, errno, true);
    view.setUint8(out + 10, type);
    out += EVENT_BYTES;
  }
  memory.setU32(countPointer, due.length);
  return Errno.ok;
}
