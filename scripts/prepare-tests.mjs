// Builds the tests' guests and the last release, and installs the tools that they need, so that no test spends its time limit on that.
// What cannot be had here is left to its suite, which says that it is skipped.
import { baselineBin } from '../bench/support/baseline.mjs';
import { TOOLS, installTool } from './component-tools.cjs';
import { RECIPES, guestFile, missingToolchain } from './guests.cjs';
import { installMongod } from './mongod.cjs';
import { say } from './run.mjs';
import { installWorkerd } from './workerd.cjs';

await installMongod(say);
installWorkerd(say);
await baselineBin().catch((error) => say(`The last release could not be built: ${error.message}`));
for (const name of Object.keys(TOOLS)) await installTool(name, say);
for (const [name, { folder }] of Object.entries(RECIPES)) {
  if (!folder.startsWith('bench/') && !missingToolchain(name)) await guestFile(name, say);
}
