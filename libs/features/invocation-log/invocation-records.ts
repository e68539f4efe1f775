import { Injectable } from '@nestjs/common';
import { idBoundAt } from '#base/ids';
import { readRange, RowStore, type Table } from '#storage/row-store';
import { type Invocation, type InvocationStatus, sizeOf } from './invocation';
import { LONGEST_WINDOW_MS } from './invocation-stats';
import {
  invocationsTable,
  type Period,
  PERIOD_MS,
  periodKey,
  periodsTable,
  RECEIPT_MS,
  receiptsTable,
} from './tables';

/** A list ends early once it holds this much, or has read this much with the logs that it leaves out. */
const LIST_BYTES = 1024 * 1024;
const LIST_READ_BYTES = 16 * 1024 * 1024;
/** Allows for clocks that differ between processes. */
const CLOCK_MARGIN_MS = PERIOD_MS.hour;

export type InvocationSummary = Omit<Invocation, 'logs'>;

export interface InvocationFilter {
  status?: InvocationStatus;
  /** Only those with a lower id, which is to say older. */
  before?: string;
  limit: number;
}

export interface InvocationList {
  summaries: InvocationSummary[];
  /** The `before` that goes on from here, unless the list is at its end. */
  next?: string;
}

/** Reads and expires stored invocations. */
@Injectable()
export class InvocationRecords {
  constructor(private readonly records: RowStore) {}

  /** Newest first. */
  async list(functionId: string, { status, before = '~', limit }: InvocationFilter): Promise<InvocationList> {
    // Successes have no index. They are picked out here, since the store's search for them would have no bound.
    const where = { failure: status === 'success' ? undefined : status };
    const range = { above: `${functionId}:`, below: `${functionId}:${before}`, descending: true, where };
    const summaries: InvocationSummary[] = [];
    const bytes = { read: 0, held: 0 };
    let next = before;
    for await (const rows of readRange(this.records, invocationsTable, range)) {
      for (const { value } of rows) {
        const isWanted = status === undefined || value.status === status;
        const isFull = summaries.length === limit || bytes.held > LIST_BYTES;
        if ((isWanted && isFull) || bytes.read > LIST_READ_BYTES) return { summaries, next };
        next = value.id;
        bytes.read += sizeOf(value);
        if (!isWanted) continue;
        const { logs, ...summary } = value;
        summaries.push(summary);
        bytes.held += JSON.stringify(summary).length;
      }
    }
    return { summaries };
  }

  async get(functionId: string, id: string): Promise<Invocation | undefined> {
    return (await this.records.get(invocationsTable, `${functionId}:${id}`))?.value;
  }

  /** Removes a function's records from before `cutoff`. Its count stays. */
  expire(functionId: string, cutoff: number, signal: AbortSignal): Promise<void> {
    const prefix = `${functionId}:`;
    return this.removeBetween(invocationsTable, prefix, prefix + idBoundAt(Math.max(0, cutoff)), signal);
  }

  /** Removes a function's statistics from before `cutoff`, and those that no window shows. */
  async expireStatistics(functionId: string, cutoff: number, signal: AbortSignal): Promise<void> {
    for (const [period, ms] of Object.entries(PERIOD_MS) as [Period, number][]) {
      const end = Math.max(cutoff, Date.now() - LONGEST_WINDOW_MS[period] - CLOCK_MARGIN_MS) - ms;
      const [above, below] = [periodKey(functionId, period, 0), periodKey(functionId, period, end)];
      await this.removeBetween(periodsTable, above, below, signal);
    }
  }

  expireReceipts(): Promise<void> {
    return this.records.remove(receiptsTable, { time: { below: Date.now() - RECEIPT_MS - CLOCK_MARGIN_MS } });
  }

  /** In small steps, so that other writers get their turn. */
  private async removeBetween<Value>(
    table: Table<Value>,
    above: string,
    below: string,
    signal: AbortSignal,
  ): Promise<void> {
    for await (const rows of readRange(this.records, table, { above, below })) {
      if (signal.aborted) return;
      await this.records.remove(table, { key: { above, atMost: rows.at(-1)?.key ?? above } });
    }
  }
}
