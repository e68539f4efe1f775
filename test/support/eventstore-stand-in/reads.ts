import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { ReadReq, ReadResp } from '@eventstore/db-client/generated/streams_pb';
import { type ServerWritableStream, status } from '@grpc/grpc-js';
import { type Entry, identifierOf, type Log, nameOf } from './log';

export type ReadCall = ServerWritableStream<ReadReq, Buffer>;
type Send = (message: Buffer | ReadResp) => Promise<void>;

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
    await send(entry.response);
  }
}

async function subscribe(
  log: Log,
  next: number,
  after: number,
  options: ReadReq.Options,
  send: Send,
  signal: AbortSignal,
) {
  const filter = options.getFilter();
  const matches = matcher(filter);
  const interval = filter ? (filter.getMax() || 32) * filter.getCheckpointintervalmultiplier() : Infinity;
  const checkpoint = ({ position }: Entry) =>
    send(
      new ReadResp().setCheckpoint(
        new ReadResp.Checkpoint().setCommitPosition(String(position)).setPreparePosition(String(position)),
      ),
    );

  await send(
    new ReadResp().setConfirmation(new ReadResp.SubscriptionConfirmation().setSubscriptionId(randomUUID())),
  );
  let caughtUp = false;
  let scanned = 0;
  while (!signal.aborted) {
    const entry = log.all[next];
    if (entry) {
      next++;
      // After a position beyond the end, the server skips events without a word.
      if (entry.position <= after) continue;
      if (matches(entry)) await send(entry.response);
      if (++scanned % interval === 0) await checkpoint(entry);
    } else if (caughtUp) await log.grown.wait(60_000, signal);
    else {
      caughtUp = true;
      const last = log.all.at(-1);
      if (filter && last && scanned > 0) await checkpoint(last);
      await send(new ReadResp().setCaughtUp(new ReadResp.CaughtUp()));
    }
  }
}

/** Answers a Read call, and closes it with OK when it is done or `signal` aborts. */
export async function serveRead(
  log: Log,
  call: ReadCall,
  signal: AbortSignal,
  pace?: () => Promise<unknown>,
) {
  const options = call.request.getOptions() ?? new ReadReq.Options();
  const send: Send = async (message) => {
    if (pace) await pace();
    signal.throwIfAborted();
    const bytes = message instanceof ReadResp ? Buffer.from(message.serializeBinary()) : message;
    if (!call.write(bytes)) await once(call, 'drain', { signal });
  };
  const refuse = (code: status, details: string) => void call.emit('error', { code, details });
  const [stream, all] = [options.getStream(), options.getAll()];

  try {
    if (stream) {
      if (options.hasSubscription())
        return refuse(status.UNIMPLEMENTED, 'The stand-in subscribes only to $all');
      const name = nameOf(stream.getStreamIdentifier());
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
      if (!log.accepts(position)) return refuse(status.INVALID_ARGUMENT, 'Invalid position');
      const index = all?.hasEnd() ? log.all.length : log.indexAt(position);
      if (options.hasSubscription()) await subscribe(log, index, position, options, send, signal);
      else await sendRange(log.all, 0, isBackwards(options) ? index - 1 : index, options, send);
    }
  } catch (error) {
    if (!signal.aborted) throw error;
  }
  call.end();
}
