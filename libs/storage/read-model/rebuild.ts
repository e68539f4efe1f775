import { SetupError } from '#base/errors';
import type { EventLog } from '#storage/event-log';
import type { Checkpoint } from './checkpoint';
import type { Generation } from './generation';
import type { Generations } from './generations';

/** Projects the log into `generation`, from its checkpoint up to the head as it is now. */
export async function catchUp(
  log: EventLog,
  generation: Generation,
  onProgress?: (events: number) => void,
): Promise<Checkpoint> {
  let checkpoint = await generation.checkpoint();
  const head = await log.head();
  if (checkpoint.position >= head) return checkpoint;
  const done = new AbortController();
  for await (const batch of log.subscribe({ after: checkpoint.position }, done.signal)) {
    checkpoint = await generation.apply(batch, checkpoint);
    onProgress?.(checkpoint.events);
    if (checkpoint.position >= head) done.abort();
  }
  return checkpoint;
}

/**
 * Fills a new generation from the start of the log while readers use the old one, then switches them over.
 * `onProgress` gets the events done and an estimate of the total. Gives the number of events.
 */
export async function rebuild(
  log: EventLog,
  generations: Generations,
  onProgress?: (events: number, estimate: number) => void,
): Promise<number> {
  const old = await generations.open();
  const oldTables = await generations.tableNames();
  const { events: estimate } = await old.checkpoint();
  const report = (events: number): void => onProgress?.(events, Math.max(events, estimate));

  const next = await generations.draft();
  await catchUp(log, next, report);
  // A second pass takes what was written during the first, so that readers have little to wait for.
  const { events } = await catchUp(log, next, report);
  if (!(await generations.replace(old, next))) {
    await generations.drop((await generations.tableNames()).filter((name) => name.startsWith(next.prefix)));
    throw new SetupError('Another rebuild finished first, and its read model is in use.');
  }
  await generations.drop(oldTables);
  return events;
}
