import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { ReadReq, ReadResp } from '@eventstore/db-client/generated/streams_pb';
import { type ServerWritableStream, status } from '@grpc/grpc-js';
import type { EventStoreStandIn } from '.';
import { type Entry, identifierOf, type Log, nameOf } from './log';

export type ReadCall = ServerWritableStream<ReadReq, Buffer>;
type Send = (message: Entry | ReadResp) => Promise<void>;

const isBackwards = (options: ReadReq.Options) =>
  options.getReadDirection() === ReadReq.Options.ReadDirection.BACKWARDS;

function matcher(filter?: ReadReq.Options.FilterOptions): (entry: Entry) => boolean {
  const expression = filter?.getStreamIdentifier() ?? filter?.getEventType();
  if (!expression) return () => true;
  const field = filter?.hasStreamIdentifier() ? 'stream' : 'type';
  const regex = expression.getRegex() ? new RegExp(expression.getRegex()) : undefined;
  const prefixes = expression.getPrefixList();
  return (entry) => regex?.test(entry[field]) ?? prefixes.some((prefix) => entry[field].startsWith(prefix));
}

async function sendRange(
  entries: Entry[],
  floor: number,
  from: number,
  options: ReadReq.Options,
  send: Send,
) {
  const step = isBackwards(options) ? -1 : 1;
  const matches = matcher(options.getFilter());
  let left = Number(options.getCount());
  let index = step === 1 ? Math.max(from, floor) : Math.min(from, entries.length - 1);
  for (; left > 0 && index >= floor; index += step) {
    const entry = entries[index];
    if (!entry) return;
    if (!matches(entry)) continue;
    left--;
    await send(entry);
  }
}

function checkpointAt(commit: number, prepare: number) {
  const checkpoint = new ReadResp.Checkpoint().setCommitPosition(String(commit));
  return new ReadResp().setCheckpoint(checkpoint.setPreparePosition(String(prepare)));
}

/** Gives the events from the position `next` on. After one beyond the end, it skips events without a word. */
async function subscribe(log: Log, next: number, options: ReadReq.Options, send: Send, signal: AbortSignal) {
  const filter = options.getFilter();
  const matches = matcher(filter);
  const interval = filter ? (filter.getMax() || 32) * filter.getCheckpointintervalmultiplier() : Infinity;

  await send(
    new ReadResp().setConfirmation(new ReadResp.SubscriptionConfirmation().setSubscriptionId(randomUUID())),
  );
  let caughtUp = false;
  let scanned = 0;
  /** The server's checkpoint is its last match, or the start of a page: it lags the head. */
  let checkpoint: ReadResp | undefined;
  while (!signal.aborted) {
    const entry = log.all[log.indexAt(next)];
    if (entry) {
      next = entry.end;
      scanned++;
      if (matches(entry)) {
        await send(entry);
        if (!caughtUp) checkpoint = checkpointAt(entry.position, entry.position);
      }
      if (scanned % interval !== 0) continue;
      // While it catches up, a checkpoint is the place before the next record, and names no event.
      checkpoint = caughtUp ? checkpointAt(entry.position, entry.position) : checkpointAt(entry.end, 0);
      await send(checkpoint);
    } else if (caughtUp) await log.grown.wait(60_000, signal);
    else {
      caughtUp = true;
      if (filter && checkpoint) await send(checkpoint);
      await send(new ReadResp().setCaughtUp(new ReadResp.CaughtUp()));
    }
  }
}

/** Where a subscription's first event may be. */
function startOf({ log, options }: EventStoreStandIn, all?: ReadReq.Options.AllOptions) {
  if (all?.hasEnd()) return log.all.at(-1)?.end ?? 0;
  const position = all?.getPosition();
  if (!position) return 0;
  const commit = Number(position.getCommitPosition());
  if (options.skipsFirstEvent) return log.all[log.indexAt(commit)]?.end ?? commit;
  return Number(position.getPreparePosition()) < commit ? commit : commit + 1;
}

/** Answers a Read call, and closes it with OK when it is done or `signal` aborts. */
export async function serveRead(node: EventStoreStandIn, call: ReadCall, signal: AbortSignal) {
  const { log, pace, sent } = node;
  const options = call.request.getOptions() ?? new ReadReq.Options();
  const send: Send = async (message) => {
    if (pace) await pace();
    signal.throwIfAborted();
    const isEvent = !(message instanceof ReadResp);
    if (isEvent) sent.set(message.stream, (sent.get(message.stream) ?? 0) + 1);
    const bytes = isEvent ? message.response() : Buffer.from(message.serializeBinary());
    if (!call.write(bytes)) await once(call, 'drain', { signal });
  };
  const refuse = (code: status, details: string) => void call.emit('error', { code, details });
  const [stream, all] = [options.getStream(), options.getAll()];

  if (!options.hasUuidOption() || (!options.hasFilter() && !options.hasNoFilter()))
    return refuse(status.INVALID_ARGUMENT, 'A required option is missing');

  try {
    if (stream) {
      if (options.hasSubscription())
        return refuse(status.UNIMPLEMENTED, 'The stand-in subscribes only to $all');
      const name = nameOf(stream.getStreamIdentifier());
      node.streamsRead.add(name);
      const state = log.visible(name);
      const from = stream.hasEnd() ? Infinity : Number(stream.getRevision());
      if (state) await sendRange(state.entries, state.firstVisible, from, options, send);
      else
        await send(
          new ReadResp().setStreamNotFound(
            new ReadResp.StreamNotFound().setStreamIdentifier(identifierOf(name)),
          ),
        );
    } else {
      const position = Number(all?.getPosition()?.getCommitPosition() ?? 0);
      // Only a subscription has a status for an invalid position.
      const invalid = options.hasSubscription() ? status.INVALID_ARGUMENT : status.UNKNOWN;
      if (!log.accepts(position)) return refuse(invalid, 'Invalid position');
      const index = all?.hasEnd() ? log.all.length : log.indexAt(position);
      if (options.hasSubscription()) await subscribe(log, startOf(node, all), options, send, signal);
      else await sendRange(log.all, 0, isBackwards(options) ? index - 1 : index, options, send);
    }
  } catch (error) {
    if (!signal.aborted) throw error;
  }
  call.end();
}
