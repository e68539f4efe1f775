import { randomBytes } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import { revisionOf, type RowStore, tableWrite } from '#storage/row-store';
import { affinitiesTable } from './tables';

const REMEMBERED = 50_000;
/** Past this many new values between two writes, calls are passed over whatever their outcome, which biases nothing. */
const MAX_WAITING = 200;

/** Finds the first call of each affinity value among all processes. The store keeps only the first write of a row. */
export class FirstCalls<Call> {
  private readonly writer = randomBytes(8).toString('hex');
  /** With `max` it would set its room aside at once, in every process. */
  private readonly seen = new LRUCache<string, true>({ maxSize: REMEMBERED, sizeCalculation: () => 1 });
  private readonly waiting = new Map<string, Call>();
  private writes = 0;

  constructor(private readonly records: RowStore) {}

  offer(key: string, call: Call): void {
    if (this.waiting.size >= MAX_WAITING || this.seen.get(key)) return;
    this.seen.set(key, true);
    this.waiting.set(key, call);
  }

  /** Those of the offered calls that were first. After a failure, call it again. */
  async settle(): Promise<Call[]> {
    const offered = new Map(this.waiting);
    if (offered.size === 0) return [];
    const keys = [...offered.keys()];
    // A value that this process has forgotten has its row already, under another write's name.
    const writer = `${this.writer}:${this.writes}`;
    const rows = keys.map((key) => ({ key, revision: revisionOf(1), value: { writer } }));
    await this.records.write([tableWrite(affinitiesTable, rows)]);
    const stored = await this.records.find(affinitiesTable, {
      where: { key: { oneOf: keys } },
      limit: keys.length,
    });
    this.writes++;
    for (const key of keys) this.waiting.delete(key);
    return stored.flatMap(({ key, value }) => (value.writer === writer ? (offered.get(key) ?? []) : []));
  }
}
