import { randomUUID } from 'node:crypto';
import { StreamIdentifier, UUID } from '@eventstore/db-client/generated/shared_pb';
import { ReadResp } from '@eventstore/db-client/generated/streams_pb';
import { Notifier } from '#base/async';

export const MAX_APPEND_SIZE = 1024 * 1024;

export type Expected = number | 'any' | 'no_stream' | 'stream_exists';

export interface Proposed {
  id: string;
  type: string;
  contentType: string;
  data: Uint8Array;
  metadata: Uint8Array;
}

export interface Entry {
  id: string;
  type: string;
  stream: string;
  revision: number;
  position: number;
  /** Where the next record begins. */
  end: number;
  /** Encoded once, when it is first read. */
  response(): Buffer;
}

export type Outcome =
  | { kind: 'written'; revision: number; position: number }
  | { kind: 'wrong version'; current: number }
  | { kind: 'too large' };

export const identifierOf = (stream: string) => new StreamIdentifier().setStreamName(Buffer.from(stream));
export const nameOf = (identifier?: StreamIdentifier) =>
  Buffer.from(identifier?.getStreamName_asU8() ?? []).toString();

const sizeOf = ({ data, metadata, type }: Proposed) => data.length + metadata.length + 2 * type.length;

function encode(stream: string, revision: number, position: number, event: Proposed) {
  const recorded = new ReadResp.ReadEvent.RecordedEvent()
    .setId(new UUID().setString(event.id))
    .setStreamIdentifier(identifierOf(stream))
    .setStreamRevision(String(revision))
    .setCommitPosition(String(position))
    .setPreparePosition(String(position))
    .setCustomMetadata(event.metadata)
    .setData(event.data);
  recorded
    .getMetadataMap()
    .set('type', event.type)
    .set('content-type', event.contentType)
    .set('created', `${Date.now()}0000`);
  const read = new ReadResp.ReadEvent().setEvent(recorded).setCommitPosition(String(position));
  return Buffer.from(new ReadResp().setEvent(read).serializeBinary());
}

/** The server's storage rules: expected revisions, repeated appends, soft deletes and sparse positions. */
export class Log {
  readonly grown = new Notifier();
  all: Entry[] = [];
  private readonly streams = new Map<string, { entries: Entry[]; firstVisible: number }>();
  private readonly recent = new Map<string, Entry>();
  private readonly scavenged = new Set<number>();
  private end = 0;

  constructor() {
    this.wipe();
  }

  wipe() {
    this.all = [];
    this.streams.clear();
    this.scavenged.clear();
    this.forgetRecent();
    this.end = 173;
    this.note('$projections-$all', '$ProjectionsInitialized');
  }

  truncate(count: number) {
    for (const { stream, position } of this.all.splice(count).reverse()) {
      this.streams.get(stream)?.entries.pop();
      this.end = position;
    }
    this.forgetRecent();
  }

  /** The ids that de-duplicate appends at `any` do not survive a restart. */
  forgetRecent() {
    this.recent.clear();
  }

  append(stream: string, expected: Expected, events: Proposed[]): Outcome {
    if (events.reduce((sum, event) => sum + sizeOf(event), 0) > MAX_APPEND_SIZE) return { kind: 'too large' };
    const entries = this.streams.get(stream)?.entries ?? [];
    const current = entries.length - 1;
    const wrong = { kind: 'wrong version', current } as const;
    const repeat = (found: (Entry | undefined)[]): Outcome => {
      const last = found.at(-1);
      const same = events.every(({ id }, index) => found[index]?.id === id && found[index].stream === stream);
      return last && same ? { kind: 'written', revision: last.revision, position: last.position } : wrong;
    };

    if (expected === 'any' || expected === 'stream_exists') {
      if (expected === 'stream_exists' && !this.visible(stream)) return wrong;
      const known = events.map(({ id }) => this.recent.get(id));
      if (known[0]?.stream === stream) return repeat(known);
    } else {
      const revision = expected === 'no_stream' ? -1 : expected;
      const revives = revision === -1 && !this.visible(stream) && entries[0]?.id !== events[0]?.id;
      if (revision > current) return wrong;
      if (revision < current && !revives)
        return repeat(entries.slice(revision + 1, revision + 1 + events.length));
    }
    const last = events.map((event) => this.write(stream, event)).at(-1);
    const written = {
      kind: 'written',
      revision: last?.revision ?? current,
      position: last?.position ?? this.end,
    } as const;
    // A real server is seldom ours alone, so its last event is often someone else's.
    if (this.all.length % 7 === 0) this.note('$stats-127.0.0.1:2113', '$statsCollected');
    if (this.all.length % 11 === 0) this.note('orders-1', 'OrderPlaced');
    return written;
  }

  softDelete(stream: string, expected: Expected): Outcome {
    const state = this.streams.get(stream);
    const current = (state?.entries.length ?? 0) - 1;
    if (expected !== 'any' && (expected === 'no_stream' ? -1 : expected) !== current)
      return { kind: 'wrong version', current };
    if (state) state.firstVisible = state.entries.length;
    return { kind: 'written', revision: current, position: this.note(`$$${stream}`, '$metadata').position };
  }

  /** Takes the events of soft-deleted streams out of `$all`, but for the last of each stream. */
  scavenge() {
    for (const { entries, firstVisible } of this.streams.values()) {
      const gone = entries.slice(0, Math.min(firstVisible, entries.length - 1));
      for (const { position } of gone) this.scavenged.add(position);
    }
    this.all = this.all.filter(({ position }) => !this.scavenged.has(position));
  }

  /** Undefined for a missing or soft-deleted stream. */
  visible(stream: string) {
    const state = this.streams.get(stream);
    return state && state.firstVisible < state.entries.length ? state : undefined;
  }

  /** The index in `all` of the first event at or after `position`. */
  indexAt(position: number) {
    let [low, high] = [0, this.all.length];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if ((this.all[middle]?.position ?? Infinity) < position) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  /** A position inside a record is refused, and one past the end is not. */
  accepts(position: number) {
    if (this.scavenged.has(position)) return true;
    return position === 0 || position >= this.end || this.all[this.indexAt(position)]?.position === position;
  }

  /** Writes a system event, or one of another application. */
  note(stream: string, type: string, data = Buffer.from('{}')) {
    const body = { contentType: 'application/json', data, metadata: Buffer.alloc(0) };
    return this.write(stream, { id: randomUUID(), type, ...body });
  }

  private write(stream: string, event: Proposed) {
    const state = this.streams.get(stream) ?? { entries: [], firstVisible: 0 };
    this.streams.set(stream, state);
    const [revision, position] = [state.entries.length, this.end];
    this.end += 90 + stream.length + sizeOf(event);

    let encoded: Buffer | undefined;
    const response = () => (encoded ??= encode(stream, revision, position, event));
    const entry = { id: event.id, type: event.type, stream, revision, position, end: this.end, response };
    state.entries.push(entry);
    this.all.push(entry);
    this.recent.set(entry.id, entry);
    this.grown.notify();
    return entry;
  }
}
