import type { Table } from '#storage/row-store';
import type { Invocation, Lifetime } from './invocation';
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

// Totals are sums of shares. Each share has one writer and is written whole, so a repeated write counts nothing twice.

export interface CountShare {
  lifetime: string;
  count: number;
  last: string;
}

export const countsTable: Table<CountShare> = {
  name: 'invocation_counts',
  columns: { lifetime: ({ lifetime }) => lifetime },
  indexes: [['lifetime']],
};

export function lifetimeKey({ id, created_version }: Lifetime): string {
  return `${id}:${created_version}`;
}

export const PERIOD_MS = { minute: 60_000, hour: 3_600_000 } as const;

export type Period = keyof typeof PERIOD_MS;

/** What one version did in one minute or hour. */
export interface PeriodShare {
  start: number;
  version: number;
  count: number;
  errors: number;
  timeouts: number;
  latency: Histogram;
}

export const periodsTable: Table<PeriodShare> = { name: 'invocation_periods', columns: {}, indexes: [] };

export function periodKey(functionId: string, period: Period, start: number): string {
  return `${functionId}:${period}:${String(Math.max(0, start)).padStart(14, '0')}`;
}

/** Primary data: a rebuild leaves these alone and an export carries them. */
export const INVOCATION_TABLES: Table<never>[] = [invocationsTable, countsTable, periodsTable];
