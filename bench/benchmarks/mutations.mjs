// Mutated components and modules: each must be refused with a cause, or run within its limits.
// For speed they are checked and run on this thread, by the code that the sandbox's threads use. Those that do not end at
// once, and a sample of the others, then go through a real Sandbox, whose time-out must stop them.
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { createContext, Script } from 'node:vm';
import { parseComponents, smallComponent } from '../../scripts/component-tools.cjs';
import { positiveInteger, readFlags } from '../support/flags.mjs';
import { guestFile, sleeper } from '../support/guests.mjs';
import { resident } from '../support/measure.mjs';
import { Mutator } from '../support/mutator.mjs';
import { printTable, progress, whole } from '../support/report.mjs';

const sandboxPart = (file) => createRequire(import.meta.url)(`../../dist/libs/sandbox/${file}`);
const { InvalidModuleError, MAX_OUTPUT_BYTES, REQUEST_HEAD_VARIABLE, Sandbox } = sandboxPart('index');
const { checkInstantiation, compile } = sandboxPart('binary/compile');

const MIB = 2 ** 20;
const LIMITS = { timeoutMs: 200, maxMemory: 16 * MIB, allowedHosts: [], environment: {}, secrets: [] };
const CALL = {
  input: Buffer.from('hello world'),
  variables: [REQUEST_HEAD_VARIABLE, JSON.stringify(['http', 'POST', 'http://localhost/hello', {}])],
};
const QUICK_MS = 100;
/** Of CPU time for one binary, and of waiting for the Sandbox to answer. */
const STALL_MS = 5000;
const SAMPLED = 200;
const REFUSED = 'refused';

/** `share` is how many of each thousand mutants are its. Real builds are large, and so slow to compile. */
async function originals() {
  const real = async (name) => readFileSync(await guestFile(name));
  const rust = await real('rust-cases');
  const [command, asyncCommand, handler] = parseComponents(
    ['command', 'async-command', 'handler'].map(smallComponent),
  );
  return [
    { title: 'Component: 0.2 command', bytes: command, share: 270 },
    { title: 'Component: 0.3 command', bytes: asyncCommand, share: 270 },
    { title: 'Component: HTTP handler', bytes: handler, share: 159 },
    { title: 'Component: Rust', bytes: rust, share: 1 },
    { title: 'Module: WASI', bytes: Buffer.from(await sleeper(0, 4)), share: 250 },
    { title: 'Module: Extism plug-in', bytes: await real('small'), share: 50 },
  ];
}

/** Gives a function that runs a compiled binary here, or gives undefined if it does not end at once. */
function quickRunner() {
  const { Runner } = sandboxPart('guest/runner');
  const { LogBuffer } = sandboxPart('guest/log-buffer');
  const { MemoryMeter } = sandboxPart('guest/memory-meter');
  const { Gauge, MemoryGauges } = sandboxPart('pool/memory-gauges');
  const gauges = new MemoryGauges();
  gauges.set(Gauge.allowance, 512 * MIB);
  const nothing = () => undefined;
  const services = {
    io: { pause: nothing, http: () => ({ error: 'there is no network' }) },
    meter: new MemoryMeter({ gauges, report: nothing, awaitGrant: nothing }),
    logBuffer: new LogBuffer(),
    reuseInstances: false,
    onStart: nothing,
  };
  const runner = new Runner(services);
  const context = createContext({
    run: () => runner.run({ program: 1, input: CALL.input, variables: () => CALL.variables, record: false }),
  });
  const script = new Script('run()');
  return (compiled) => {
    runner.register(1, { ...compiled, ...LIMITS });
    try {
      return script.runInContext(context, { timeout: QUICK_MS });
    } catch (error) {
      if (error.code !== 'ERR_SCRIPT_EXECUTION_TIMEOUT') throw error;
    } finally {
      runner.cleanUp();
      runner.forget(1);
      runner.freeMemory();
    }
  };
}

/** Undefined if a deploy would refuse it. Throws if the checks themselves broke. */
function checked(bytes) {
  try {
    const compiled = compile(bytes, LIMITS);
    checkInstantiation(compiled.module);
    return compiled;
  } catch (error) {
    // A segment that does not fit is a RuntimeError.
    if (error instanceof InvalidModuleError || error instanceof WebAssembly.RuntimeError) return undefined;
    throw error;
  }
}

function outcomeOf({ failure, memoryPeak, output, durationMs }) {
  if (failure?.message.includes('The host failed')) throw new Error(failure.message);
  if (memoryPeak > LIMITS.maxMemory || output.length > MAX_OUTPUT_BYTES || durationMs > STALL_MS)
    throw new Error(`It took ${memoryPeak} bytes and ${durationMs} ms, and printed ${output.length} bytes`);
  if (!failure) return 'ran';
  return ['TIMEOUT', 'MEMORY_LIMIT'].includes(failure.code) ? 'stopped at a limit' : 'failed';
}

export default async function main(args) {
  const flags = Object.entries(readFlags(args, { count: 1_000_000, seed: 20261221 }));
  const { count, seed } = Object.fromEntries(
    flags.map(([flag, text]) => [flag, positiveInteger(flag, text)]),
  );
  // Most mutants end in an error, whose stack would take longer than the rest.
  Error.stackTraceLimit = 2;
  sandboxPart('binary/features').enableExtendedConstants();
  const outcomes = [REFUSED, 'ran', 'failed', 'stopped at a limit', 'faults'];
  const subjects = (await originals()).map((original) => ({ ...original, counts: new Map() }));
  const turns = subjects.flatMap((subject) => Array(subject.share).fill(subject));
  const [mutator, runQuickly] = [new Mutator(seed), quickRunner()];
  const sandbox = new Sandbox({ maxThreads: 1, allowedRanges: [] });
  let [accepted, inSandbox, slowestMs] = [0, 0, 0];

  async function attempt(bytes) {
    const before = process.cpuUsage();
    const compiled = checked(bytes);
    const quick = compiled && runQuickly(compiled);
    const { user, system } = process.cpuUsage(before);
    slowestMs = Math.max(slowestMs, (user + system) / 1000);
    if (user + system > STALL_MS * 1000) throw new Error('It stalled');
    if (!compiled) return REFUSED;
    const outcome = quick && outcomeOf(quick);
    if (++accepted % SAMPLED !== 0 && outcome) return outcome;
    inSandbox++;
    const hash = createHash('sha256').update(bytes).digest('hex');
    return outcomeOf(await sandbox.run({ ...LIMITS, queue: hash, hash, load: async () => bytes }, CALL));
  }

  for (const { title, bytes } of subjects) {
    const { failure } = runQuickly(checked(new Uint8Array(bytes))) ?? {};
    if (failure) throw new Error(`${title} fails as it is: ${failure.message}`);
  }
  const began = performance.now();
  for (let index = 0; index < count; index++) {
    const { title, bytes, counts } = turns[index % turns.length];
    const outcome = await attempt(mutator.mutate(bytes)).catch((error) => {
      progress(`Mutant ${index}, of ${title}: ${error.stack}`);
      return 'faults';
    });
    counts.set(outcome, (counts.get(outcome) ?? 0) + 1);
    if ((index + 1) % 100_000 === 0) progress(`${whole(index + 1)} mutants`);
  }
  await sandbox.close();

  const total = (outcome, among = subjects) =>
    among.reduce((sum, { counts }) => sum + (counts.get(outcome) ?? 0), 0);
  const row = (title, among) => [title, ...outcomes.map((outcome) => whole(total(outcome, among)))];
  printTable(
    ['Mutants of', ...outcomes],
    [...subjects.map((one) => row(one.title, [one])), row('All', subjects)],
  );
  printTable(
    ['What', 'Figure'],
    [
      ['Also run in a real Sandbox', whole(inSandbox)],
      ['Most CPU time for one mutant', `${whole(slowestMs)} ms`],
      ['Peak resident memory', `${whole(resident(process.pid).peak)} MB`],
      ['Time in all', `${whole((performance.now() - began) / 1000)} s`],
    ],
  );
  if (total('faults') > 0) throw new Error('Some mutants were neither refused nor run within their limits.');
}
