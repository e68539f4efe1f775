import { randomUUID } from 'node:crypto';
import { takeTurn } from '#base/async';
import { type Json, type JsonObject, mapStrings } from '#base/json';
import type { WorkThreads } from '#base/threads';
import { MASK } from '#platform/secrets';
import { changesBetween, type Difference } from '#platform/versioning';
import { type Definition, mapSecrets } from '../domain/definition';

interface Comparison<Side> {
  /** Both have open secrets, since each sealing differs. Without `older`, everything is added. */
  older?: Side;
  newer: Side;
  /** The part of a side that is compared. */
  contentOf: (side: Side) => object;
  reveal?: boolean;
}

/** What differs between two definitions. A tag on each secret finds it again wherever it ends up. */
export async function maskedChanges<Side extends Definition>(
  threads: WorkThreads,
  { older, newer, contentOf, reveal }: Comparison<Side>,
): Promise<Difference[]> {
  const tag = reveal ? '' : randomUUID();
  const tagged = (side: Side): JsonObject =>
    contentOf(mapSecrets(side, (secret) => tag + secret)) as JsonObject;
  const text = await changesBetween(threads, older ? tagged(older) : {}, tagged(newer));
  await takeTurn();
  const changes = text.parse();
  if (reveal) return changes;
  const hide = (value?: Json): Json | undefined =>
    value === undefined ? undefined : mapStrings(value, (text) => (text.startsWith(tag) ? MASK : text));
  return changes.map((change) => ({ ...change, old: hide(change.old), new: hide(change.new) }));
}
