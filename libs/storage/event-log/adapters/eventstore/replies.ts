import { ReadResp } from '@eventstore/db-client/generated/streams_pb';
import type { Position } from '../../event-log';
import type { EventHeader } from '../../stored-event';
import { toPosition } from './positions';

/** An event as the server holds it: its stream's name includes the namespace. */
export interface ServerEvent extends EventHeader {
  kind: 'event';
  json: Uint8Array;
}

export type ReadReply =
  | ServerEvent
  /** Every match up to here has been sent. It may lag the head, or name no event. */
  | { kind: 'checkpoint'; position: Position }
  | { kind: 'caught up' }
  /** Such as a subscription's confirmation, or word that a stream is missing. */
  | { kind: 'other' };

const decoder = new TextDecoder();

export function decodeReadReply(bytes: Buffer): ReadReply {
  const reply = ReadResp.deserializeBinary(bytes);
  const event = reply.getEvent()?.getEvent();
  if (event) {
    return {
      kind: 'event',
      id: event.getId()?.getString() ?? '',
      type: event.getMetadataMap().get('type') ?? '',
      stream: decoder.decode(event.getStreamIdentifier()?.getStreamName_asU8()),
      version: Number(event.getStreamRevision()) + 1,
      position: toPosition(event),
      json: event.getData_asU8(),
    };
  }
  if (reply.hasCheckpoint()) return { kind: 'checkpoint', position: toPosition(reply.getCheckpoint()) };
  return { kind: reply.hasCaughtUp() ? 'caught up' : 'other' };
}

export function eventsAmong(replies: ReadReply[]): ServerEvent[] {
  return replies.filter((reply) => reply.kind === 'event');
}
