import { type LogRange, type StoredEvent, STREAM_ROOT } from '../event-log';

export interface FeedRange extends LogRange {
  /** Only events of these types. The default is all. */
  types?: readonly string[];
}

/** Which events a reader wants. It never looks at their data. */
export class Selection {
  /** The same for readers that want the same events. */
  readonly key: string;
  private readonly prefixes: readonly string[];
  private readonly types?: ReadonlySet<string>;

  constructor({ prefixes = [STREAM_ROOT], types }: FeedRange) {
    this.key = JSON.stringify([prefixes, types]);
    this.prefixes = prefixes;
    this.types = types && new Set(types);
  }

  from(events: readonly StoredEvent[]): StoredEvent[] {
    return events.filter(
      ({ type, stream }) =>
        (this.types?.has(type) ?? true) && this.prefixes.some((prefix) => stream.startsWith(prefix)),
    );
  }
}
