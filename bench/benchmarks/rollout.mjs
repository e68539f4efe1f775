// What a rollout costs a function's calls, and how soon a bad version is rolled back once the evidence is in.
import { createRequire } from 'node:module';
import { setTimeout as sleep } from 'node:timers/promises';
import { BIN, startAnnal } from '../support/annal.mjs';
import { positiveInteger, readFlags } from '../support/flags.mjs';
import { fromWat, GUESTS, guestFile, sleeper } from '../support/guests.mjs';
import { waitFor } from '../support/processes.mjs';
import { decimal, printTable, whole } from '../support/report.mjs';
import { interleave, median, medians } from '../support/rounds.mjs';
import { load, requireWrk } from '../support/wrk.mjs';

const { failsClearlyMore } = createRequire(import.meta.url)(
  '../../dist/apps/worker/src/rollouts/domain/sequential-test.js',
);

/** One binary under three functions. Each rollout changes only a description, so both its versions do the same work. */
async function rates(annal, rounds, seconds) {
  const file = await guestFile('vowels');
  const plain = await annal.deploy('plain', file);
  const inRollout = async (percent) => {
    const name = `at-${percent}`;
    const target = await annal.deploy(name, file);
    await annal.api('PATCH', `/functions/v1/${name}`, {
      description: 'New',
      rollout: { percent, watch: 86_400 },
    });
    return target;
  };
  const [tenth, half] = [await inRollout(10), await inRollout(50)];
  const withAffinity = (target) => ({
    ...target,
    headers: { ...target.headers, 'Annal-Affinity': 'user-1' },
  });
  const targets = [plain, tenth, half, withAffinity(plain), withAffinity(half)];
  const measure = (target) => load(target, GUESTS.vowels, { connections: 32, seconds });
  await interleave(targets, 1, measure);
  const rate = (await interleave(targets, rounds, measure)).map((samples) => medians(samples).rate);
  const row = (what, during, without) => [
    `Rate ${what} ÷ with no rollout, medians of ${rounds} × ${seconds} s`,
    `${decimal(during / without)} (${whole(during)} ÷ ${whole(without)})`,
  ];
  return [
    row('at 10%', rate[1], rate[0]),
    row('at 50%', rate[2], rate[0]),
    row('with an affinity', rate[4], rate[3]),
  ];
}

/** Calls one at a time until the judge's own rule says that they suffice, and from then on only waits. */
async function msToRollback(annal, name) {
  await annal.deploy(name, await sleeper(0));
  const broken = await fromWat('(module (memory (export "memory") 1) (func (export "_start") unreachable))');
  await annal.deploy(name, broken, { rollout: { percent: 50 } });
  // Each run meets the processes' timers at another point.
  await sleep(Math.random() * 1000);
  const seen = { canary: { calls: 0, failures: 0 }, baseline: { calls: 0, failures: 0 } };
  while (!failsClearlyMore(seen.canary, seen.baseline)) {
    const { statusCode, headers, body } = await annal.request('POST', `/functions/v1/invoke/${name}`, '');
    await body.dump();
    const side = headers['x-function-version'] === '2' ? seen.canary : seen.baseline;
    side.calls++;
    if (statusCode >= 500) side.failures++;
  }
  const evidenceAt = Date.now();
  await waitFor(
    async () => (await annal.api('GET', `/functions/v1/${name}`)).rollout === null,
    () => `${name} was not rolled back`,
  );
  const { change_type, recorded_at } = await annal.api('GET', `/functions/v1/${name}/history/3`);
  if (change_type !== 'rollback') throw new Error(`The rollout of ${name} ended in no rollback`);
  return Date.parse(recorded_at) - evidenceAt;
}

export default async function main(args) {
  const flags = readFlags(args, { rounds: 7, seconds: 3, rollbacks: 20 });
  const [rounds, seconds, rollbacks] = ['rounds', 'seconds', 'rollbacks'].map((flag) =>
    positiveInteger(flag, flags[flag]),
  );
  requireWrk();
  const annal = await startAnnal();
  const rows = await rates(annal, rounds, seconds);
  await annal.stop();

  // The counts must cross from one process to another, as they do in production.
  const gateway = await startAnnal({}, BIN, [], 'gateway');
  const workers = [];
  for (let count = 0; count < 3; count++) workers.push(await startAnnal(gateway.env, BIN, [], 'worker'));
  const times = [];
  for (let run = 0; run < rollbacks; run++) times.push(await msToRollback(gateway, `bad-${run}`));
  rows.push([
    `From the evidence to the rollback, a gateway and three workers: median and most of ${rollbacks}`,
    `${whole(median(times))} ms, ${whole(Math.max(...times))} ms`,
  ]);
  printTable(['What', 'Figure'], rows);
  await Promise.all([gateway, ...workers].map((server) => server.stop()));
}
