// Reads of entities at two sizes of store, a rebuild of the larger, and diffs at the size limit.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { BIN, startAnnal } from '../support/annal.mjs';
import { positiveInteger, readFlags } from '../support/flags.mjs';
import { inParallel, medianTime, resident, timed } from '../support/measure.mjs';
import { decimal, printTable, progress, whole } from '../support/report.mjs';
import { interleave, medians } from '../support/rounds.mjs';

const VERSIONS = 50;

const READS = {
  'The current state': (id) => `/api/entities/${id}`,
  'One version': (id) => `/api/entities/${id}/versions/25`,
  'A history page of 50': (id) => `/api/entities/${id}/versions`,
  'A diff': (id) => `/api/entities/${id}/diff?from=10&to=40`,
  'A list page of 50': (_, run) => `/api/entities?entity_type=type-${run % 5}`,
};

/** From 1 to 5 KB of JSON. */
function dataFor(entity, version) {
  const rule = (_, index) => ({
    id: index,
    host: `host-${index}.example.com`,
    port: 8000 + (index === version % 15 ? version : 0),
    on: true,
  });
  return { version, rules: Array.from({ length: 16 + ((entity + version) % 64) }, rule) };
}

async function fill(count) {
  const annal = await startAnnal({ ANNAL_LOG_LEVEL: 'warn' });
  const ids = [];
  const body = (entity, version) => ({ name: `entity-${entity}`, data: dataFor(entity, version) });
  await inParallel(count, 32, async (entity) => {
    ids[entity] = (
      await annal.api('POST', '/api/entities', { entity_type: `type-${entity % 5}`, ...body(entity, 1) })
    ).id;
  });
  // A version of each in turn, so that an entity's events lie apart in the log as they would in use.
  for (let version = 2; version <= VERSIONS; version++) {
    await inParallel(count, 32, (entity) =>
      annal.api('PUT', `/api/entities/${ids[entity]}`, body(entity, version), {
        'If-Match': `${version - 1}`,
      }),
    );
  }
  return { annal, ids };
}

async function timeReads({ annal, ids }, round) {
  const times = {};
  for (const [title, route] of Object.entries(READS)) {
    times[title] = await medianTime(100, (run) =>
      annal.api('GET', route(ids[((round * 100 + run) * 7919) % ids.length], run)),
    );
  }
  return times;
}

async function timeRebuild({ env }) {
  let peak = 0;
  const ms = await timed(async () => {
    const child = spawn(process.execPath, [BIN, 'rebuild'], { env, stdio: 'ignore' });
    const watch = setInterval(() => {
      try {
        peak = resident(child.pid).peak;
      } catch {
        // It has just ended.
      }
    }, 50);
    const [code] = await once(child, 'exit');
    clearInterval(watch);
    if (code !== 0) throw new Error('The rebuild failed');
  });
  return `${decimal(ms / 1000)} s, ${whole(peak)} MB`;
}

/** Lists of few distinct values in another order are the hardest case for a diff. */
async function timeDiff(annal, items) {
  const list = (step) => Array.from({ length: items }, (_, index) => ((index * step) % 1009) % 10);
  const { id } = await annal.api('POST', '/api/entities', {
    entity_type: 'list',
    name: 'list',
    data: list(31),
  });
  await annal.api('PUT', `/api/entities/${id}`, { name: 'list', data: list(577) }, { 'If-Match': '1' });
  return `${whole(await medianTime(3, () => annal.api('GET', `/api/entities/${id}/diff?from=1&to=2`)))} ms`;
}

export default async function main(args) {
  const count = positiveInteger('entities', readFlags(args, { entities: 5000 }).entities);
  progress(`Writing ${whole(count * 1.1 * VERSIONS)} versions`);
  const stores = [await fill(Math.ceil(count / 10)), await fill(count)];
  const [small, large] = (await interleave(stores, 5, timeReads)).map(medians);
  printTable(
    ['Median ms', `${whole(count / 10)} entities`, `${whole(count)} entities`, 'Ratio'],
    Object.keys(READS).map((title) => [
      title,
      ...[small[title], large[title], large[title] / small[title]].map(decimal),
    ]),
  );
  const { annal } = stores[1];
  printTable(
    ['What', 'Figure'],
    [
      [
        `A rebuild of ${whole(count * VERSIONS)} versions, beside the running service`,
        await timeRebuild(annal),
      ],
      ['A diff of two unlike lists of 50 KB', await timeDiff(annal, 25_000)],
      ['The same at 500 KB', await timeDiff(annal, 250_000)],
    ],
  );
  await Promise.all(stores.map((store) => store.annal.stop()));
}
