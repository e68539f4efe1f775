import { Injectable } from '@nestjs/common';
import { idBoundAt } from '#base/ids';
import { type Filter, RowStore, type Table } from '#storage/row-store';
import type { Invocation, InvocationStatus } from './invocation';
import { invocationsTable, type Period, PERIOD_MS, periodKey, periodsTable } from './tables';

const REMOVE_AT_ONCE = 1000;

export interface InvocationFilter {
  status?: InvocationStatus;
  /** Only those with a lower id, which is to say older. */
  before?: string;
  limit: number;
}

/** Reads and expires stored invocations. */
@Injectable()
export class InvocationRecords {
  constructor(private readonly records: RowStore) {}

  /** Newest first. */
  async list(functionId: string, { status, before = '~', limit }: InvocationFilter): Promise<Invocation[]> {
    const where: Filter = {
      key: { above: `${functionId}:`, below: `${functionId}:${before}` },
      [status === 'success' ? 'status' : 'failure']: status,
    };
    return (await this.records.find(invocationsTable, { where, descending: true, limit })).map(
      ({ value }) => value,
    );
  }

  async get(functionId: string, id: string): Promise<Invocation | undefined> {
    return (await this.records.get(invocationsTable, `${functionId}:${id}`))?.value;
  }

  /** Removes a function's records and statistics from before `cutoff`. Its count stays. */
  async expire(functionId: string, cutoff: number): Promise<void> {
    await this.removeBetween(invocationsTable, `${functionId}:`, `${functionId}:${idBoundAt(cutoff)}`);
    for (const [period, ms] of Object.entries(PERIOD_MS) as [Period, number][]) {
      await this.removeBetween(
        periodsTable,
        periodKey(functionId, period, 0),
        periodKey(functionId, period, cutoff - ms),
      );
    }
  }

  /** In small steps, so that other writers get their turn. */
  private async removeBetween<Value>(table: Table<Value>, above: string, below: string): Promise<void> {
    for (;;) {
      const last = (
        await this.records.find(table, { where: { key: { above, below } }, limit: REMOVE_AT_ONCE })
      ).at(-1);
      if (!last) return;
      await this.records.remove(table, { key: { above, atMost: last.key } });
    }
  }
}
