// Builds the tests' guests before Jest starts, so that no test spends its time limit on a compiler.
// One whose toolchain is missing is left to its suite, which says that it is skipped.
import { RECIPES, guestFile, missingToolchain } from './guests.cjs';
import { say } from './run.mjs';

for (const [name, { folder }] of Object.entries(RECIPES)) {
  if (!folder.startsWith('bench/') && !missingToolchain(name)) await guestFile(name, say);
}
