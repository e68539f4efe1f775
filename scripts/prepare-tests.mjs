// Builds the tests' guests and the last release, and installs the tools that they need, so that no test spends its time limit on that.
import { baselineBin } from '../bench/support/baseline.mjs';
import { buildGuests } from './prepare-toolchains.mjs';
import { say } from './run.mjs';
import { installWorkerd } from './workerd.cjs';

installWorkerd(say);
await baselineBin().catch((error) => say(`The last release could not be built: ${error.message}`));
await buildGuests((toolchain) => toolchain === 'assemblyscript');
