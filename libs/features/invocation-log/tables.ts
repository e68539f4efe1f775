import type { Table } from '#storage/row-store';
import type { FunctionLifetime, Invocation } from './invocation';
import type { Histogram } from './latency';

/** Keyed `function id:invocation id`. Only failures are indexed, which keeps the common write cheap. */
export const invocationsTable: Table<Invocation> = {
  name: 'invocations',
  columns: {
    status: ({ status }) => status,
    failure: ({ status }) => (status === 'success' ? null : status),
  },
  indexes: [['failure', 'key']],
};

// A count or a period may have several rows, and a read adds them up. SharedCounters says how they are written.

export interface LifetimeCount {
  lifetime: string;
  count: number;
  last: string;
}

export const countsTable: Table<LifetimeCount> = {
  name: 'invocation_counts',
  columns: { lifetime: ({ lifetime }) => lifetime },
  indexes: [['lifetime']],
};

export function lifetimeKey({ id, created_version }: FunctionLifetime): string {
  return `${id}:${created_version}`;
}

export const PERIOD_MS = { minute: 60_000, hour: 3_600_000 } as const;

export type Period = keyof typeof PERIOD_MS;

/** What one version did in one minute or hour. */
export interface PeriodCount {
  start: number;
  version: number;
  count: number;
  errors: number;
  timeouts: number;
  /** Those of the errors and time-outs whose delivery later succeeded. */
  recovered?: number;
  /** Webhooks that were refused for their signature. They are not in `count`. */
  invalid_signatures?: number;
  latency: Histogram;
}

export const periodsTable: Table<PeriodCount> = { name: 'invocation_periods', columns: {}, indexes: [] };

export function periodKey(functionId: string, period: Period, start: number): string {
  return `${functionId}:${period}:${String(Math.max(0, start)).padStart(14, '0')}`;
}

/** Says that a process's write to a counter row won. It is keyed `row key:writer`, and has that write's revision. */
export interface Receipt {
  time: number;
}

/** How long a process may be paused in the middle of a write, and still learn what became of it. */
export const RECEIPT_MS = 7 * 24 * PERIOD_MS.hour;

/** Of use only to running processes, so an export leaves it out. */
export const receiptsTable: Table<Receipt> = {
  name: 'counter_receipts',
  columns: { time: ({ time }) => time },
  indexes: [['time']],
};

/** Primary data: a rebuild leaves these alone and an export carries them. */
export const INVOCATION_TABLES: Table<never>[] = [invocationsTable, countsTable, periodsTable];
