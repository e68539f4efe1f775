import { takeTurn } from '#base/async';
import type { ScopedId } from '#base/environments';
import {
  eventAt,
  type EventLog,
  lastEvent,
  newEvent,
  prefixIn,
  type StoredEvent,
  StreamWriters,
} from '#storage/event-log';
import { versionNotFound } from './domain/guards';
import {
  type Author,
  type Decision,
  eventDataOf,
  eventTypeOf,
  type Version,
  type VersionedKind,
  versionOf,
} from './domain/version';
import { type HistoryPage, type HistoryRange, type HistoryView, readHistory } from './read-history';

/** A smaller event is parsed too quickly to need a turn of its own. */
const QUICK_BYTES = 16 * 1024;

/** Gives nothing when there is nothing to change. It runs again if another writer gets in first. */
export type Decide<Content> = (
  current: Version<Content> | undefined,
) => Promise<Decision<Content> | undefined> | Decision<Content> | undefined;

/** The versions of things of one kind. Event N of a thing's stream is its version N, whole. */
export class Versions<Content> {
  private readonly writers: StreamWriters;

  constructor(
    private readonly log: EventLog,
    private readonly kind: VersionedKind<Content>,
  ) {
    this.writers = new StreamWriters(log);
  }

  async latest(key: ScopedId): Promise<Version<Content> | undefined> {
    const event = await lastEvent(this.log, this.streamOf(key));
    return event && this.parse(event);
  }

  async find(key: ScopedId, version: number): Promise<Version<Content> | undefined> {
    const event = version >= 1 ? await eventAt(this.log, this.streamOf(key), version) : undefined;
    return event && this.parse(event);
  }

  async at(key: ScopedId, version: number): Promise<Version<Content>> {
    const found = await this.find(key, version);
    if (found) return found;
    throw versionNotFound(this.kind, version, (await this.latest(key))?.version ?? 0);
  }

  history(key: ScopedId, range: HistoryRange): Promise<HistoryPage<Version<Content>>> {
    return this.historyAs(key, range, { entryOf: (version) => version });
  }

  historyAs<Entry>(
    key: ScopedId,
    range: HistoryRange,
    { entryOf, bytesOf }: HistoryView<Version<Content>, Entry>,
  ): Promise<HistoryPage<Entry>> {
    return readHistory(this.log, this.streamOf(key), range, {
      entryOf: (event) => entryOf(versionOf(this.kind, event)),
      bytesOf,
    });
  }

  /** The version in force at `time`, by a binary search of the stream up to `latestVersion`. */
  async asOf(key: ScopedId, latestVersion: number, time: number): Promise<Version<Content> | undefined> {
    let found: Version<Content> | undefined;
    for (let low = 1, high = latestVersion; low <= high;) {
      const candidate = await this.at(key, Math.ceil((low + high) / 2));
      if (Date.parse(candidate.recorded_at) > time) high = candidate.version - 1;
      else [found, low] = [candidate, candidate.version + 1];
    }
    return found;
  }

  /** Loads the latest version, decides, and appends on top of it. Gives the version that then stands. */
  change(key: ScopedId, author: Author, decide: Decide<Content>): Promise<Version<Content>> {
    return this.writers.inTurn(this.streamOf(key), () => this.attempt(key, author, decide));
  }

  private streamOf({ environment_id, id }: ScopedId): string {
    return prefixIn(environment_id, this.kind.streamPrefix) + id;
  }

  private async parse(event: StoredEvent): Promise<Version<Content>> {
    if (event.bytes > QUICK_BYTES) await takeTurn();
    return versionOf(this.kind, event);
  }

  private async attempt(key: ScopedId, author: Author, decide: Decide<Content>): Promise<Version<Content>> {
    const current = await this.latest(key);
    // Parsing, deciding and serialising are each slow for a large version.
    await takeTurn();
    const decision = await decide(current);
    if (!decision) {
      if (!current) throw new Error(`A command on the missing ${this.kind.noun} ${key.id} decided nothing`);
      return current;
    }
    const stream = this.streamOf(key);
    const data = eventDataOf(this.kind, key.id, current, decision, author, new Date());
    const event = newEvent(eventTypeOf(this.kind, decision.changeType), data);
    await takeTurn();
    const appended = await this.log.append(stream, current?.version ?? 0, [event]);
    return versionOf(this.kind, { ...event, ...appended, stream });
  }
}
