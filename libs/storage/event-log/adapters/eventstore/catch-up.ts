import { status } from '@grpc/grpc-js';
import { codeOf } from '#base/errors';
import { type Position, START, UnknownPositionError } from '../../event-log';
import { eventsAmong, type ReadReply, type ServerEvent } from './replies';
import { readEventAt, subscribeAfter } from './requests';
import type { ServerClient } from './server-client';

export interface Scan {
  after: Position;
  /** Read before the scan began, and not before `after`. */
  head: Position;
  /** As they are on the server. */
  prefixes: string[];
}

export function isWanted(stream: string, prefixes: string[]): boolean {
  return prefixes.some((prefix) => stream.startsWith(prefix));
}

/**
 * Where to subscribe from, and the match at that place that the subscription will leave out. Before 24.2 it drops
 * the first event at or after its position, which is the wrong one if the event at the position was scavenged.
 */
export async function resumePoint(
  client: ServerClient,
  { after, head, prefixes }: Scan,
): Promise<{ from: Position; leftOut: ServerEvent[] }> {
  const unchanged = { from: after, leftOut: [] };
  if (after === START || after === head) return unchanged;
  try {
    const [first] = await client.scan(readEventAt(after)).collect();
    if (!first || first.position <= after) return unchanged;
    return { from: first.position, leftOut: isWanted(first.stream, prefixes) ? [first] : [] };
  } catch (error) {
    // A read has no status of its own for an invalid position. The subscription has.
    if (codeOf(error) === status.UNKNOWN) return unchanged;
    throw asPositionError(error, after);
  }
}

export function asPositionError(error: unknown, after: Position): unknown {
  return codeOf(error) === status.INVALID_ARGUMENT ? new UnknownPositionError(after) : error;
}

/** The stored matches, at least up to the head. It subscribes, since a read is silent while it finds no match. */
export async function* storedEvents(client: ServerClient, scan: Scan): AsyncGenerator<ServerEvent> {
  const { from, leftOut } = await resumePoint(client, scan);
  yield* leftOut;
  const isAtEnd = (reply: ReadReply): boolean =>
    reply.kind === 'caught up' || (reply.kind !== 'other' && reply.position >= scan.head);
  try {
    for await (const replies of client.scan(subscribeAfter(from, scan.prefixes)).batches()) {
      yield* eventsAmong(replies);
      if (replies.some(isAtEnd)) return;
    }
  } catch (error) {
    throw asPositionError(error, scan.after);
  }
  throw new Error('The server ended the subscription');
}
