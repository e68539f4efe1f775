import { type ExactJson, JsonText, stringifyInTurns } from '#base/json';
import type { WorkThreads } from '#base/threads';
import { type Difference, diffTask } from './domain/diff';

/** The diff of two versions' contents, made on a work thread unless they are small. */
export async function changesBetween(
  threads: WorkThreads,
  older: Record<string, ExactJson>,
  newer: Record<string, ExactJson>,
): Promise<JsonText<Difference[]>> {
  const [from, to] = [await stringifyInTurns(older), await stringifyInTurns(newer)];
  return new JsonText(await threads.run(diffTask, from.length + to.length, from, to));
}
