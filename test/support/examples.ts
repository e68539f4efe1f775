import { readFile } from 'node:fs/promises';
import { guestFile } from '../../scripts/guests.cjs';

export { missingToolchain, RECIPES } from '../../scripts/guests.cjs';

/** For a hook or test that calls `buildGuest`: a first Rust build takes minutes on a small machine. */
export const BUILD_LIMIT_MS = 15 * 60_000;

/** A real build of a guest named in scripts/guest-recipes.cjs, cached by the hash of its source. */
export async function buildGuest(name: string): Promise<Buffer> {
  return readFile(await guestFile(name));
}
