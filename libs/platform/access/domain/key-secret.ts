import { createHash, randomBytes } from 'node:crypto';

export const API_KEY_PREFIX = 'annal_';

const RANDOM_BYTES = 32;
const API_KEY = new RegExp(`^${API_KEY_PREFIX}[0-9a-f]{${2 * RANDOM_BYTES}}$`);

export function newSecret(): string {
  return API_KEY_PREFIX + randomBytes(RANDOM_BYTES).toString('hex');
}

/** Whether it has the form of one. */
export function isApiKey(text: string): boolean {
  return API_KEY.test(text);
}

/** 256 random bits cannot be guessed, so a slow hash or a salt would add nothing. */
export function hashOfSecret(secret: string): string {
  return createHash('sha256').update(secret).digest('hex');
}
