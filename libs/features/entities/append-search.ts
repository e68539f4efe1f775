import { takeTurn } from '#base/async';
import { STEP_BYTES } from '#platform/http';
import { environmentOf, type EventLog, lastEvent, newEvent, prefixIn, STREAM_ROOT } from '#storage/event-log';
import { checkSameRequest, type KeyedRequest } from './domain/idempotency';
import type { UserEventData } from './domain/user-event';

const KEY_STREAM_PREFIX = `${STREAM_ROOT}append-key:`;
const EVENTS_PER_STEP = 200;

interface AppendKeyNoted {
  /** The version of the user's stream up to which no event has the key. */
  after_version: number;
}

/** The stream's version: after the earlier append if this is a repeat, and else now. */
interface Finding {
  isRepeat: boolean;
  version: number;
}

/**
 * Looks for an earlier append with a request's key. No transaction spans two streams, so the key is in the append
 * itself, and the key's own stream says only where to start looking. That note is written first, and binds nothing.
 */
export class AppendSearch {
  private readonly keyStream: string;
  /** No event up to here has the key. Unknown until a note has been read or written. */
  private searched?: number;

  constructor(
    private readonly log: EventLog,
    private readonly stream: string,
    private readonly request: KeyedRequest,
  ) {
    this.keyStream = prefixIn(environmentOf(stream), KEY_STREAM_PREFIX) + request.key;
  }

  /** Goes on from where it last stopped. Throws if the key was used for another request. */
  async find(): Promise<Finding> {
    if (this.searched === undefined) {
      // In this order, since a rival that has appended by the first read has left its note by the second.
      const version = (await lastEvent(this.log, this.stream))?.version ?? 0;
      const note = await lastEvent<AppendKeyNoted>(this.log, this.keyStream);
      if (!note) return { isRepeat: false, version };
      this.searched = note.data.after_version;
    }
    const finding = await this.findAfter(this.searched);
    if (!finding.isRepeat) this.searched = finding.version;
    return finding;
  }

  /** Must precede an append at the version that `find` gave. Throws WrongVersionError if a rival noted the key first. */
  async note(version: number): Promise<void> {
    if (this.searched !== undefined) return;
    const noted = newEvent<AppendKeyNoted>('AppendKeyNoted', { after_version: version });
    await this.log.append(this.keyStream, 0, [noted]);
    this.searched = version;
  }

  private async findAfter(start: number): Promise<Finding> {
    for (let version = start; ; await takeTurn()) {
      const step = { from: version + 1, limit: EVENTS_PER_STEP, maxBytes: STEP_BYTES };
      const events = await this.log.read<UserEventData>(this.stream, { direction: 'forwards', ...step });
      const earlier = events.find(({ data }) => data.idempotency?.key === this.request.key);
      if (earlier) {
        checkSameRequest(
          earlier.data.idempotency,
          this.request,
          `took the stream to version ${earlier.version}`,
        );
        return { isRepeat: true, version: earlier.version };
      }
      version += events.length;
      const bytes = events.reduce((sum, event) => sum + event.bytes, 0);
      if (events.length < EVENTS_PER_STEP && bytes < STEP_BYTES) return { isRepeat: false, version };
    }
  }
}
