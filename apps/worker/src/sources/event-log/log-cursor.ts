import { Logger } from '#base/logging';
import { Cursors } from '#features/deliveries';
import {
  eventAt,
  EventLog,
  hasPosition,
  lastEvent,
  newEvent,
  type Position,
  WrongVersionError,
} from '#storage/event-log';

/** A part of the log that has a cursor of its own. */
export interface LogPart {
  cursorKey: string;
  /** Exists once any of its events has fired a trigger. From then on a missing cursor is a lost one, not a first start. */
  startedStream: string;
  prefixes: string[];
  holds(environment: string): boolean;
}

export interface SavedPosition {
  position: Position;
  /** The last event before it that the feed shows. A log that lacks this is another log. */
  witness?: { stream: string; version: number; id: string };
}

/** How far a part of the log's events have been matched against triggers. */
export class LogCursor {
  private isStarted = false;

  constructor(
    private readonly part: LogPart,
    private readonly log: EventLog,
    private readonly cursors: Cursors,
    private readonly logger: Logger,
  ) {}

  /** `origin` is where a first start begins. */
  async load(origin: Position): Promise<SavedPosition> {
    this.isStarted = !!(await lastEvent(this.log, this.part.startedStream));
    const saved = await this.cursors.get<SavedPosition>(this.part.cursorKey);
    if (!saved && !this.isStarted) return { position: origin };
    const resumed = saved && (await this.placeInLog(saved));
    if (resumed) return resumed;

    const present = { position: await this.log.head() };
    this.logger.error(
      { cursor: saved?.position ?? null, position: present.position },
      "The triggers' cursor is not in the event log, as after a restore. Event and entity triggers carry on from the present.",
    );
    await this.markStarted();
    await this.cursors.remove(this.part.cursorKey);
    await this.save(present);
    return present;
  }

  save(saved: SavedPosition): Promise<void> {
    return this.cursors.save({ key: this.part.cursorKey, revision: saved.position, value: saved });
  }

  /** To be awaited before the events after `saved` fire anything. */
  async beforeFiring(saved: SavedPosition): Promise<void> {
    if (this.isStarted) return;
    await this.save(saved);
    await this.markStarted();
  }

  private async markStarted(): Promise<void> {
    await this.log
      .append(this.part.startedStream, 0, [newEvent('TriggersStarted', {})])
      .catch((error: unknown) => {
        if (!(error instanceof WrongVersionError)) throw error;
      });
    this.isStarted = true;
  }

  private async placeInLog(saved: SavedPosition): Promise<SavedPosition | undefined> {
    const { position, witness } = saved;
    const witnessed = witness && (await eventAt(this.log, witness.stream, witness.version));
    if (witnessed?.id !== witness?.id) return undefined;
    if (await hasPosition(this.log, position)) return saved;
    if (!witnessed) return undefined;
    // The log was restored from a copy that lacks only events that fire nothing.
    const earlier = { position: witnessed.position, witness };
    await this.cursors.remove(this.part.cursorKey);
    await this.save(earlier);
    return earlier;
  }
}
