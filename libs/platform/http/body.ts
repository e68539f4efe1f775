import type { IncomingMessage } from 'node:http';
import { AnnalError, invalid } from '#base/errors';
import type { SizeLimit } from './route';

export const KIB = 1024;
export const MIB = 1024 * KIB;

export function tooLarge({ message }: SizeLimit): AnnalError {
  return new AnnalError('PAYLOAD_TOO_LARGE', message);
}

/** The request's bytes. Past the limit it refuses at once, and the rest is read and dropped so that the client hears why. */
export function readBody(request: IncomingMessage, limit: SizeLimit): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const cutOff = (): void => reject(invalid('body', 'was cut off before its end'));
    if (Number(request.headers['content-length']) > limit.bytes) return reject(tooLarge(limit));
    if (request.destroyed) return cutOff();
    const chunks: Buffer[] = [];
    let size = 0;
    request.on('data', (chunk: Buffer) => {
      size += chunk.length;
      if (size <= limit.bytes) chunks.push(chunk);
      else if (size - chunk.length <= limit.bytes) {
        chunks.length = 0;
        reject(tooLarge(limit));
      }
    });
    request.on('end', () => resolve(chunks.length === 1 && chunks[0] ? chunks[0] : Buffer.concat(chunks)));
    request.on('error', cutOff);
  });
}
