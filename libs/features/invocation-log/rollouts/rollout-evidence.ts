import { Injectable } from '@nestjs/common';
import { type Evidence, totalOf } from '#features/functions/domain';
import { readRange, revisionOf, RowStore, type Table, tableWrite } from '#storage/row-store';
import { SLOTS } from '../shared-counters';
import { affinitiesTable, evidenceTable, judgedTable, keysUnder, rolloutKey } from './tables';

export function mergeEvidence(parts: Evidence[]): Evidence {
  const merged: Evidence = {};
  for (const [percent, comparison] of parts.flatMap((part) => Object.entries(part)))
    merged[percent] = totalOf([merged[percent] ?? totalOf([]), comparison]);
  return merged;
}

/** What all processes have stored about a rollout, which is named by its function's id and its version. */
@Injectable()
export class RolloutEvidence {
  constructor(private readonly records: RowStore) {}

  async of(functionId: string, version: number): Promise<Evidence> {
    const where = { key: keysUnder(rolloutKey(functionId, version)) };
    const rows = await this.records.find(evidenceTable, { where, limit: SLOTS });
    return mergeEvidence(rows.map(({ value }) => value.shares));
  }

  async judgedAt(functionId: string, version: number): Promise<number | undefined> {
    return (await this.records.get(judgedTable, rolloutKey(functionId, version)))?.value.time;
  }

  markJudged(functionId: string, version: number, time: number): Promise<void> {
    const row = { key: rolloutKey(functionId, version), revision: revisionOf(time), value: { time } };
    return this.records.write([tableWrite(judgedTable, [row])]);
  }

  /** Removes all that is stored about each rollout that has ended. */
  async sweep(
    hasEnded: (functionId: string, version: number) => boolean,
    signal: AbortSignal,
  ): Promise<void> {
    const ended = new Set<string>();
    for (const table of [evidenceTable, judgedTable] as Table<unknown>[]) {
      for await (const rows of this.records.scan(table)) {
        for (const [id = '', version] of rows.map(({ key }) => key.split(':')))
          if (hasEnded(id, Number(version))) ended.add(rolloutKey(id, Number(version)));
      }
    }
    for (const key of ended) {
      const range = keysUnder(key);
      // In small steps, so that other writers get their turn.
      for await (const rows of readRange(this.records, affinitiesTable, range)) {
        if (signal.aborted) return;
        await this.records.remove(affinitiesTable, {
          key: { above: range.above, atMost: rows.at(-1)?.key ?? range.above },
        });
      }
      await this.records.remove(evidenceTable, { key: range });
      await this.records.remove(judgedTable, { key });
    }
  }
}
