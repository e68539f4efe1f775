import { Empty, StreamIdentifier, UUID } from '@eventstore/db-client/generated/shared_pb';
import { BatchAppendReq, DeleteReq, ReadReq } from '@eventstore/db-client/generated/streams_pb';
import { type NewEvent, type Position, START, type StreamRange } from '../../event-log';
import { toServerPosition } from './positions';

const { Options } = ReadReq;
const { BACKWARDS, FORWARDS } = Options.ReadDirection;

/** How many events the server may scan between two checkpoints, which are also its signs of life. */
const SEARCH_WINDOW = 1000;

const identifierOf = (stream: string): StreamIdentifier =>
  new StreamIdentifier().setStreamName(Buffer.from(stream));

function readRequest(options: ReadReq.Options, prefixes?: string[]): ReadReq {
  options.setUuidOption(new Options.UUIDOption().setString(new Empty()));
  if (!prefixes) return new ReadReq().setOptions(options.setNoFilter(new Empty()));
  const filter = new Options.FilterOptions()
    .setStreamIdentifier(new Options.FilterOptions.Expression().setPrefixList(prefixes))
    .setMax(SEARCH_WINDOW)
    .setCheckpointintervalmultiplier(1);
  return new ReadReq().setOptions(options.setFilter(filter));
}

function allFrom(position: Position): ReadReq.Options {
  const all = new Options.AllOptions();
  if (position === START) return new Options().setAll(all.setStart(new Empty()));
  const { commit, prepare } = toServerPosition(position);
  const place = new Options.Position().setCommitPosition(commit).setPreparePosition(prepare);
  return new Options().setAll(all.setPosition(place));
}

export function readStream(stream: string, { direction, from, limit }: StreamRange): ReadReq {
  const source = new Options.StreamOptions().setStreamIdentifier(identifierOf(stream));
  if (from !== undefined) source.setRevision(String(Math.max(from - 1, 0)));
  else if (direction === 'forwards') source.setStart(new Empty());
  else source.setEnd(new Empty());
  const options = new Options()
    .setStream(source)
    .setReadDirection(direction === 'forwards' ? FORWARDS : BACKWARDS)
    .setCount(String(Math.min(limit, Number.MAX_SAFE_INTEGER)));
  return readRequest(options);
}

export function readLastEvent(): ReadReq {
  const end = new Options.AllOptions().setEnd(new Empty());
  return readRequest(new Options().setAll(end).setReadDirection(BACKWARDS).setCount('1'));
}

/** The event at `position`, or the next one if that was scavenged. */
export function readEventAt(position: Position): ReadReq {
  return readRequest(allFrom(position).setCount('1'));
}

/** From `position`, inclusive, to the end of the log. The server says nothing while it finds no match. */
export function readMatching(position: Position, prefixes: string[]): ReadReq {
  return readRequest(allFrom(position).setCount(String(Number.MAX_SAFE_INTEGER)), prefixes);
}

export function subscribeAfter(position: Position, prefixes: string[]): ReadReq {
  return readRequest(allFrom(position).setSubscription(new Options.SubscriptionOptions()), prefixes);
}

/** It has no deadline, which the server would compare with its own clock. The server's write time-out applies. */
export function append(stream: string, expectedVersion: number, events: NewEvent<string>[]): BatchAppendReq {
  const options = new BatchAppendReq.Options().setStreamIdentifier(identifierOf(stream));
  if (expectedVersion === 0) options.setNoStream(new Empty());
  else options.setStreamPosition(String(expectedVersion - 1));
  const messages = events.map(({ id, type, data }) => {
    const message = new BatchAppendReq.ProposedMessage().setId(new UUID().setString(id));
    message.getMetadataMap().set('type', type).set('content-type', 'application/json');
    return message.setData(Buffer.from(data));
  });
  return new BatchAppendReq().setOptions(options).setProposedMessagesList(messages).setIsFinal(true);
}

export function softDelete(stream: string, expectedVersion: number): DeleteReq {
  const options = new DeleteReq.Options().setStreamIdentifier(identifierOf(stream));
  return new DeleteReq().setOptions(options.setRevision(String(expectedVersion - 1)));
}
