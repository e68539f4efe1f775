// Fills an installation's stores, measures them, and runs the maintenance commands on them.
import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { readdirSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import { text } from 'node:stream/consumers';
import { BIN } from './annal.mjs';
import { inParallel, resident } from './measure.mjs';
import { waitFor } from './processes.mjs';

const requireBuilt = createRequire(import.meta.url);

/** Opens the stores of a running or stopped Annal in this process. */
export async function withStores({ env }, use) {
  const { Settings } = requireBuilt('#platform/settings');
  const stores = await requireBuilt('#platform/installation').openStores(new Settings(env));
  return use(stores).finally(() => stores.close());
}

/** The disk that the data folder's entries whose names begin with `prefix` take up, in bytes. */
export function diskUsed({ dataDir }, prefix) {
  return readdirSync(dataDir, { recursive: true })
    .filter((name) => name.startsWith(prefix))
    .map((name) => statSync(path.join(dataDir, name), { throwIfNoEntry: false })?.blocks ?? 0)
    .reduce((total, blocks) => total + 512 * blocks, 0);
}

export function enqueue(annal, name, body, headers) {
  return annal.api('POST', `/functions/v1/invoke/${name}`, body, { prefer: 'respond-async', ...headers });
}

/** Waits until none of the deliveries is in one of these states. */
export function noneAre(annal, states) {
  const isNone = async () => {
    for (const state of states) {
      if ((await annal.api('GET', `/deliveries/v1?state=${state}&limit=1`)).deliveries.length > 0)
        return false;
    }
    return true;
  };
  return waitFor(isNone, () => `Some deliveries stay ${states.join(' or ')}`, 600_000);
}

/** A delivery may fall back from running to pending, so pending is looked at twice. */
export const deliveriesFinished = (annal) => noneAre(annal, ['pending', 'running', 'pending']);

/** Runs one delivery, and appends `count` copies of its events under other ids, which is far quicker than running each. */
export async function copyDelivery(annal, name, count) {
  const { DELIVERY_STREAM_PREFIX, newEvent } = requireBuilt('#storage/event-log');
  const { delivery_id } = await enqueue(annal, name, 'hello');
  await deliveriesFinished(annal);
  await withStores(annal, async ({ log }) => {
    const events = await log.read(DELIVERY_STREAM_PREFIX + delivery_id, { direction: 'forwards', limit: 10 });
    const first = Date.now() - count;
    await inParallel(count, 500, (index) => {
      // Ids that come from a cause, such as a webhook's message id, are as scattered as these.
      const id = randomBytes(16).toString('hex');
      const own = { id, created_at: first + index, updated_at: first + index };
      const copies = events.map(({ type, data }) =>
        newEvent(type, { ...data, delivery: { ...data.delivery, ...own } }),
      );
      return log.append(DELIVERY_STREAM_PREFIX + id, 0, copies);
    });
  });
  const hasCaughtUp = () => annal.api('GET', '/deliveries/v1?limit=1').catch(() => false);
  await waitFor(hasCaughtUp, () => 'The read model does not catch up', 600_000);
}

/** Runs `annal ARGS`, and gives its time in milliseconds and its peak memory in MB. */
export async function measureCommand(env, args, nodeFlags = []) {
  const began = performance.now();
  const child = spawn(process.execPath, [...nodeFlags, BIN, ...args], {
    env,
    stdio: ['ignore', 'ignore', 'pipe'],
  });
  let peak = 0;
  const watch = setInterval(() => {
    try {
      peak = resident(child.pid).peak;
    } catch {
      // It has just ended.
    }
  }, 20);
  const [errors, [code]] = await Promise.all([text(child.stderr), once(child, 'exit')]);
  clearInterval(watch);
  if (code !== 0) throw new Error(`annal ${args[0]} failed: ${errors.slice(0, 1000)}`);
  return { ms: performance.now() - began, peak };
}
