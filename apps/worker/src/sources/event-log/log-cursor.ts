import { Logger } from '#base/logging';
import { Cursors } from '#features/deliveries';
import {
  eventAt,
  EventLog,
  hasPosition,
  lastEvent,
  newEvent,
  type Position,
  START,
  STREAM_ROOT,
  WrongVersionError,
} from '#storage/event-log';

const KEY = 'log';
/** Exists once any event has fired a trigger. From then on a missing cursor is a lost one, not a first start. */
const STARTED_STREAM = `${STREAM_ROOT}triggers`;

export interface SavedPosition {
  position: Position;
  /** The last event before it that the feed shows. A log that lacks this is another log. */
  witness?: { stream: string; version: number; id: string };
}

/** How far the log's events have been matched against triggers. */
export class LogCursor {
  private isStarted = false;

  constructor(
    private readonly log: EventLog,
    private readonly cursors: Cursors,
    private readonly logger: Logger,
  ) {}

  async load(): Promise<SavedPosition> {
    this.isStarted = !!(await lastEvent(this.log, STARTED_STREAM));
    const saved = await this.cursors.get<SavedPosition>(KEY);
    if (!saved && !this.isStarted) return { position: START };
    const resumed = saved && (await this.placeInLog(saved));
    if (resumed) return resumed;

    const present = { position: await this.log.head() };
    this.logger.error(
      { cursor: saved?.position ?? null, position: present.position },
      "The triggers' cursor is not in the event log, as after a restore. Event and entity triggers carry on from the present.",
    );
    await this.markStarted();
    await this.cursors.remove(KEY);
    await this.save(present);
    return present;
  }

  save(saved: SavedPosition): Promise<void> {
    return this.cursors.save({ key: KEY, revision: saved.position, value: saved });
  }

  /** To be awaited before the events after `saved` fire anything. */
  async beforeFiring(saved: SavedPosition): Promise<void> {
    if (this.isStarted) return;
    await this.save(saved);
    await this.markStarted();
  }

  private async markStarted(): Promise<void> {
    await this.log.append(STARTED_STREAM, 0, [newEvent('TriggersStarted', {})]).catch((error: unknown) => {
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
    await this.cursors.remove(KEY);
    await this.save(earlier);
    return earlier;
  }
}
