import { Logger } from '#base/logging';
import { Cursors } from '#features/deliveries';
import {
  eventAt,
  EventLog,
  lastEvent,
  newEvent,
  type Position,
  START,
  STREAM_ROOT,
  UnknownPositionError,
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
    if (saved && (await this.isInLog(saved))) return saved;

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

  /** To be awaited before the events after `place` fire anything. */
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

  private async isInLog({ position, witness }: SavedPosition): Promise<boolean> {
    if (witness && (await eventAt(this.log, witness.stream, witness.version))?.id !== witness.id)
      return false;
    try {
      await this.log.readAll({ after: position }, 1);
      return true;
    } catch (error) {
      if (error instanceof UnknownPositionError) return false;
      throw error;
    }
  }
}
