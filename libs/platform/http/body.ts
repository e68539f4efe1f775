import { AnnalError } from '#base/errors';
import type { SizeLimit } from './route';

export const KIB = 1024;
export const MIB = 1024 * KIB;

export function tooLarge({ message }: SizeLimit): AnnalError {
  return new AnnalError('PAYLOAD_TOO_LARGE', message);
}
