// What a newcomer meets: start-up, idle memory, the CLI, a time-out, and a change reaching a second process.
import { setTimeout as sleep } from 'node:timers/promises';
import { BIN, startAnnal } from '../support/annal.mjs';
import { fromWat, guestFile } from '../support/guests.mjs';
import { medianTime, resident, timed } from '../support/measure.mjs';
import { runCommand } from '../support/processes.mjs';
import { printTable, whole } from '../support/report.mjs';
import { median } from '../support/rounds.mjs';

const RUNS = 5;

async function slowestToSpread(annal, file) {
  const { ANNAL_DATA_DIR, ANNAL_JWT_SECRET } = annal.env;
  const other = await startAnnal({ ANNAL_DATA_DIR, ANNAL_JWT_SECRET });
  const target = { method: 'POST', headers: other.headers, body: '{}' };
  const versionThere = async () =>
    Number((await fetch(`${other.url}/functions/v1/invoke/hello`, target)).headers.get('x-function-version'));
  await annal.deploy('hello', file);
  let slowest = 0;
  for (let change = 0; change < 20; change++) {
    const { version } = await annal.api('PATCH', '/functions/v1/hello', { description: `${change}` });
    const spread = await timed(async () => {
      while ((await versionThere()) !== version) await sleep(1);
    });
    slowest = Math.max(slowest, spread);
  }
  await other.stop();
  return slowest;
}

export default async function main() {
  const starts = [];
  for (let run = 0; run < RUNS; run++) {
    const { readyMs, stop } = await startAnnal();
    starts.push(readyMs);
    await stop();
  }

  const annal = await startAnnal();
  const file = await guestFile('hello');
  await sleep(5000);
  const idle = resident(annal.pid).now;
  await annal.deploy('hello', file);
  await annal.api('POST', '/functions/v1/invoke/hello', { name: 'world' });
  await sleep(20_000);
  const idleAfterUse = resident(annal.pid).now;
  const listMs = await medianTime(RUNS, () =>
    runCommand(process.execPath, [BIN, 'list'], { env: annal.env }),
  );

  const spins = await fromWat('(module (func (export "_start") (loop (br 0))))');
  const target = await annal.deploy('spins', spins, { config: { timeout: 1 } });
  const timeoutMs = await medianTime(RUNS, async () => {
    const { status } = await fetch(target.url, { method: 'POST', headers: target.headers });
    if (status !== 504) throw new Error(`An endless loop gave ${status}`);
  });

  printTable(
    ['What', 'Figure'],
    [
      [`From launch to /readyz on a new folder, median of ${RUNS}`, `${whole(median(starts))} ms`],
      ['Resident memory, idle', `${whole(idle)} MB`],
      ['The same, 20 s after a deploy and a call', `${whole(idleAfterUse)} MB`],
      [`\`annal list\` from launch to exit, median of ${RUNS}`, `${whole(listMs)} ms`],
      [`An endless loop with \`timeout: 1\` gets its 504, median of ${RUNS}`, `${whole(timeoutMs)} ms`],
      ['A change runs in a second process, slowest of 20', `${whole(await slowestToSpread(annal, file))} ms`],
    ],
  );
  await annal.stop();
}
