import { type KeptBody, MAX_KEPT_BODY_BYTES } from '../types';

const CALL_BYTES = 2 * 1024 * 1024;
/** More than a report shows of a body. */
const START_BYTES = 32 * 1024;

/** The most that one call's kept bodies take as JSON. */
export const MAX_KEPT_JSON_BYTES = 3 * 1024 * 1024;
const FRAME_BYTES = 48;

/** Keeps one call's request bodies, while there is room. */
export class BodyKeeper {
  private room = CALL_BYTES;

  /** The whole body, or else its start, or else nothing. */
  keep(body: Uint8Array): KeptBody | undefined {
    const room = this.room - FRAME_BYTES;
    const length = body.length <= Math.min(room, MAX_KEPT_BODY_BYTES) ? body.length : START_BYTES;
    if (length > room) return undefined;
    this.room = room - length;
    return {
      size: body.length,
      base64: Buffer.from(body.buffer, body.byteOffset, length).toString('base64'),
    };
  }
}
