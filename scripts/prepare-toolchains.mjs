// The part of the tests' set-up that needs none of the project's packages, and so can run while they are installed.
// What cannot be had here is left to its suite, which says that it is skipped.
import { TOOLS, installTool } from './component-tools.cjs';
import { RECIPES, guestFile, missingToolchain } from './guests.cjs';
import { installMongod } from './mongod.cjs';
import { say } from './run.mjs';

const TESTED_BENCH_GUESTS = ['vowels', 'small', 'go-command'];

/** Builds those of the tests' guests whose toolchain is wanted. */
export async function buildGuests(isWanted) {
  for (const [name, { folder, toolchain }] of Object.entries(RECIPES)) {
    const isTested = !folder.startsWith('bench/') || TESTED_BENCH_GUESTS.includes(name);
    if (isTested && isWanted(toolchain) && !missingToolchain(name)) await guestFile(name, say);
  }
}

await installMongod(say);
for (const name of Object.keys(TOOLS)) await installTool(name, say);
await buildGuests((toolchain) => toolchain !== 'assemblyscript');
