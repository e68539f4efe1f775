import type { IncomingMessage, ServerResponse } from 'node:http';
import { takeTurn } from '#base/async';
import { AnnalError, invalid } from '#base/errors';
import { freeNow, type MemoryBudget, type Reservation, SMALL_BYTES } from '#base/memory';
import { KIB, tooLarge } from './body';
import type { SizeLimit } from './route';
import { discardBody, paceUpload } from './upload-pace';

/** Long enough for a burst to pass, and short enough that a refusal comes quickly. */
const WAIT_FOR_MEMORY_MS = 1000;
const CHECK_MS = 1000;
/** A sender has stalled when it sends less than this in so many checks. */
const STALL = { bytes: KIB, checks: 10 };
const NO_BYTES = Buffer.alloc(0);
const WORK = "this request's body";

export interface BodyRules {
  limit: SizeLimit;
  use: 'bodies' | 'anonymous_bodies';
  /** How many times its size the body takes while it is worked on, as when it is parsed. */
  weight: number;
}

export interface Body {
  bytes: Buffer;
  /** The caller releases it once it is done with the bytes, even if the client has left by then. */
  reservation: Reservation;
}

interface Upload {
  received: number;
  /** What had been received at the last sign of progress, and the checks since. */
  mark: number;
  checks: number;
  fail(error: Error): void;
}

function stalled(): AnnalError {
  return new AnnalError('REQUEST_TIMEOUT', 'The body stopped arriving: less than 1 KiB of it came in 10 s');
}

/** Takes requests' bodies within their limits and the memory budget, and gives up on senders that stall. */
export class BodyReader {
  private readonly uploads = new Set<Upload>();

  constructor(private readonly memory: MemoryBudget) {
    // One timer for all, since a timer for each would cost more than a small call does.
    setInterval(() => this.checkProgress(), CHECK_MS).unref();
  }

  /** For a body that came with its head. */
  adopt(bytes: Buffer, { limit, use, weight }: BodyRules): Body {
    if (bytes.length > limit.bytes) throw tooLarge(limit);
    const reservation = this.memory.tryReserve(use, bytes.length * weight);
    if (!reservation) throw this.memory.refuse(use, WORK);
    return { bytes, reservation };
  }

  /** The body, if it is small, has all arrived and has room. That spares `read`'s listeners and its wait. */
  takeArrived(request: IncomingMessage, { limit, use, weight }: BodyRules): Body | undefined {
    const { complete, destroyed, readableLength: length } = request;
    if (!complete || destroyed || length > Math.min(SMALL_BYTES, limit.bytes)) return undefined;
    const reservation = this.memory.tryReserve(use, length * weight);
    return reservation && { bytes: length > 0 ? (request.read(length) as Buffer) : NO_BYTES, reservation };
  }

  /** After a refusal the rest of the body is read and dropped, so that the client hears why. */
  read(request: IncomingMessage, response: ServerResponse, rules: BodyRules): Promise<Body> {
    const declared = Number(request.headers['content-length'] ?? 0);
    if (declared > rules.limit.bytes) return Promise.reject(tooLarge(rules.limit));
    // A small body, or one of unknown length, is counted as it arrives.
    if (declared <= SMALL_BYTES)
      return this.receive(request, response, rules, this.memory.charge(rules.use, 0));
    return this.receiveLarge(request, response, rules, declared);
  }

  private async receiveLarge(
    request: IncomingMessage,
    response: ServerResponse,
    rules: BodyRules,
    declared: number,
  ): Promise<Body> {
    const reservation = await this.memory.reserve(
      rules.use,
      declared * rules.weight,
      WORK,
      WAIT_FOR_MEMORY_MS,
    );
    // Every few large buffers start a collection of the whole heap, which a burst of connections should not wait for.
    await takeTurn();
    return this.receive(request, response, rules, reservation, Buffer.allocUnsafeSlow(declared));
  }

  /** With `whole`, chunks are copied into it as they come, so that the body is never held twice. */
  private receive(
    request: IncomingMessage,
    response: ServerResponse,
    { limit, use, weight }: BodyRules,
    reservation: Reservation,
    whole?: Buffer,
  ): Promise<Body> {
    return new Promise((resolve, reject) => {
      const chunks: Buffer[] = [];
      const fail = (error: Error): void => {
        if (!this.uploads.delete(upload)) return;
        discardBody(request.off('data', onData));
        chunks.length = 0;
        whole = undefined;
        reservation.release();
        reject(error);
      };
      const upload: Upload = { received: 0, mark: 0, checks: 0, fail };
      const cutOff = (): void => fail(invalid('body', 'was cut off before its end'));
      const onData = (chunk: Buffer): void => {
        if (whole) chunk.copy(whole, upload.received);
        else chunks.push(chunk);
        upload.received += chunk.length;
        if (upload.received > SMALL_BYTES) paceUpload(request, chunk.length);
        if (upload.received > limit.bytes) fail(tooLarge(limit));
        else if (!whole && !reservation.tryResize(upload.received * weight))
          fail(this.memory.refuse(use, WORK));
        if (whole) freeNow(chunk);
      };
      this.uploads.add(upload);
      if (request.destroyed) return cutOff();
      request.on('data', onData).on('error', cutOff);
      request.on('end', () => {
        if (!this.uploads.delete(upload)) return;
        const bytes = whole ?? (chunks.length === 1 && chunks[0] ? chunks[0] : Buffer.concat(chunks));
        chunks.length = 0;
        whole = undefined;
        resolve({ bytes, reservation });
      });
      // Such a client sends its body only when asked, and so is spared the upload if it is refused.
      if (request.headers.expect !== undefined && request.httpVersion === '1.1') response.writeContinue();
    });
  }

  private checkProgress(): void {
    for (const upload of this.uploads) {
      upload.checks++;
      if (upload.received - upload.mark >= STALL.bytes) [upload.mark, upload.checks] = [upload.received, 0];
      else if (upload.checks > STALL.checks) upload.fail(stalled());
    }
  }
}
