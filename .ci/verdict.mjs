// Usage: verdict.mjs JEST_RESULTS [FAILED_STEP…]. Prints what went wrong, then the counts as the last line.
import { existsSync, readFileSync } from 'node:fs';

const [resultsFile, ...failedSteps] = process.argv.slice(2);
const {
  numPassedTests: passed = 0,
  numFailedTests = 0,
  numRuntimeErrorTestSuites: brokenSuites = 0,
  numPendingTests = 0,
  numTodoTests = 0,
} = existsSync(resultsFile) ? JSON.parse(readFileSync(resultsFile, 'utf8')) : {};
const failed = numFailedTests + brokenSuites;
const skipped = numPendingTests + numTodoTests;

const problems = failedSteps.map((name) => `The step "${name}" failed.`);
if (brokenSuites) problems.push(`${brokenSuites} suite(s) could not run; each counts as one failure.`);
if (skipped) problems.push('Under CI no test may be skipped.');
if (passed + failed === 0) problems.push('No test ran.');

for (const problem of problems) console.log(problem);
console.log(`${passed} passed, ${failed} failed, ${skipped} skipped`);
process.exitCode = problems.length || failed ? 1 : 0;
