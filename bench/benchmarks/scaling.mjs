// Each kind of work at a usual size and at ten times that. It fails if time or memory grows faster than the work.
import { readFile } from 'node:fs/promises';
import path from 'node:path';
import { startAnnal } from '../support/annal.mjs';
import { pick, readFlags } from '../support/flags.mjs';
import { guestFile } from '../support/guests.mjs';
import { inParallel, resident, timed } from '../support/measure.mjs';
import { tempFolder } from '../support/processes.mjs';
import { decimal, printTable, progress, whole } from '../support/report.mjs';
import { copyDelivery, deliveriesFinished, enqueue, measureCommand } from '../support/stored.mjs';

const TIMES = 10;
/** Two runs of the same work differ by about this much. */
const NOISE = 1.25;
/** Memory above idle is compared from here up, since less is lost in the garbage collector's timing. */
const LEAST_GROWTH_MB = 16;
/** The maintenance commands must fit in this at both sizes. */
const HEAP_MB = 80;
const FEED_EVENTS = 1000;

function check(what, found, expected) {
  if (found !== expected) throw new Error(`Found ${found} ${what}, and not ${expected}`);
}

async function countListed(annal, route, things) {
  let count = 0;
  for (let cursor = ''; cursor !== null;) {
    const page = await annal.api('GET', `${route}?limit=200${cursor}`);
    count += page[things].length;
    cursor = page.next_cursor && `&cursor=${page.next_cursor}`;
  }
  return count;
}

async function entities(annal, count) {
  const data = (version) => ({
    version,
    hosts: Array.from({ length: 50 }, (_, n) => `host-${n}.example.com`),
  });
  await inParallel(count, 32, async (index) => {
    const name = `entity-${index}`;
    const { id } = await annal.api('POST', '/api/entities', { entity_type: 'site', name, data: data(1) });
    await annal.api('PUT', `/api/entities/${id}`, { name, data: data(2) }, { 'If-Match': '1' });
    await annal.api('GET', `/api/entities/${id}/versions`);
  });
  check('entities', await countListed(annal, '/api/entities', 'entities'), count);
}

async function deliveries(annal, count) {
  await annal.deploy('small', await guestFile('small'));
  await inParallel(count, 32, () => enqueue(annal, 'small', 'hello'));
  await deliveriesFinished(annal);
  check('runs', await annal.recorded('small', count), count);
  check('deliveries', await countListed(annal, '/deliveries/v1', 'deliveries'), count);
}

async function readFeed({ body }) {
  let [seen, rest] = [0, ''];
  for await (const chunk of body) {
    const messages = (rest + chunk).split('\n\n');
    rest = messages.pop();
    seen += messages.filter((message) => message.includes('user.Tick')).length;
    if (seen >= FEED_EVENTS) break;
  }
  check('events in a feed', seen, FEED_EVENTS);
}

async function feeds(annal, count) {
  const open = () => annal.request('GET', '/events/v1', undefined, { accept: 'text/event-stream' });
  const replies = await Promise.all(Array.from({ length: count }, open));
  const append = (n) => annal.api('POST', '/streams/v1/ticks', { events: [{ name: 'Tick', data: { n } }] });
  await Promise.all([...replies.map(readFeed), inParallel(FEED_EVENTS, 1, append)]);
}

async function functions(annal, count) {
  const wasm = await readFile(await guestFile('small'));
  await inParallel(count, 16, (index) => annal.deploy(`fn-${index}`, wasm));
  await inParallel(5 * count, 16, (call) =>
    annal.api('POST', `/functions/v1/invoke/fn-${call % count}`, 'hello'),
  );
  await inParallel(count / 100, 1, (page) => {
    const names = Array.from({ length: 100 }, (_, index) => `fn-${100 * page + index}`);
    return annal.api('GET', `/stats/v1?functions=${names}`);
  });
  check('functions', await countListed(annal, '/functions/v1', 'functions'), count);
}

/** Measures the server while it does `work`. */
const served = (title, work) => async (size) => {
  const annal = await startAnnal({ ANNAL_LOG_LEVEL: 'warn' });
  const idle = resident(annal.pid).now;
  const ms = await timed(() => work(annal, size));
  const { peak } = resident(annal.pid);
  await annal.stop();
  return { [title]: { ms, peak, idle } };
};

async function maintenance(size) {
  const annal = await startAnnal({ ANNAL_LOG_LEVEL: 'warn' });
  await annal.deploy('small', await guestFile('small'));
  const run = (env, ...args) => measureCommand(env, args, [`--max-old-space-size=${HEAP_MB}`]);
  const { peak: idle } = await run(annal.env, 'verify');
  await copyDelivery(annal, 'small', size);
  await annal.stop();
  const archive = path.join(tempFolder(), 'archive');
  const empty = { ...annal.env, ANNAL_DATA_DIR: path.join(tempFolder(), 'data') };
  return {
    'Deliveries: verify': { idle, ...(await run(annal.env, 'verify')) },
    'Deliveries: rebuild': { idle, ...(await run(annal.env, 'rebuild')) },
    'Deliveries: export': { idle, ...(await run(annal.env, 'export', archive, '--include-key')) },
    'Deliveries: import': { idle, ...(await run(empty, 'import', archive)) },
  };
}

const KINDS = {
  entities: { usual: 1000, measure: served('Entities: write, change, read and list', entities) },
  deliveries: { usual: 2000, measure: served('Deliveries: accept, run and list', deliveries) },
  feeds: { usual: 20, measure: served(`Live feeds, of ${whole(FEED_EVENTS)} events each`, feeds) },
  functions: { usual: 200, measure: served('Functions: deploy, call, chart and list', functions) },
  maintenance: { usual: 10_000, measure: maintenance },
};

const growthOf = ({ peak, idle }) => Math.max(peak - idle, LEAST_GROWTH_MB);

export default async function main(args) {
  const flags = readFlags(args, { kinds: Object.keys(KINDS).join() });
  const rows = [];
  const faults = [];
  for (const { name, usual, measure } of pick('kinds', flags.kinds, KINDS)) {
    progress(`Measuring ${name}`);
    const [small, large] = [await measure(usual), await measure(TIMES * usual)];
    for (const title of Object.keys(small)) {
      const [a, b] = [small[title], large[title]];
      const ratios = { time: b.ms / a.ms, memory: growthOf(b) / growthOf(a) };
      rows.push([
        title,
        `${whole(usual)}, ${whole(TIMES * usual)}`,
        `${decimal(a.ms / 1000)}, ${decimal(b.ms / 1000)}`,
        decimal(ratios.time),
        `${whole(a.peak)}, ${whole(b.peak)}`,
        decimal(b.peak / a.peak),
        decimal(ratios.memory),
      ]);
      for (const [what, ratio] of Object.entries(ratios))
        if (ratio > TIMES * NOISE) faults.push(`${title}: ${what} grew ${decimal(ratio)} times`);
    }
  }
  printTable(['Work', 'Sizes', 'Seconds', 'Ratio', 'Peak MB', 'Ratio', 'Ratio above idle'], rows);
  if (faults.length > 0) throw new Error(faults.join('\n'));
}
