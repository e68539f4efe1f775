import type { Evidence } from '#features/functions/domain';
import type { Table } from '#storage/row-store';

// Every key here is a rollout's key, or begins with it and a colon.

export function rolloutKey(functionId: string, version: number): string {
  return `${functionId}:${version}`;
}

export function keysUnder(rollout: string): { above: string; below: string } {
  return { above: `${rollout}:`, below: `${rollout};` };
}

/** A rollout has a row for each process that counts at the same time, and a read adds them up. */
export const evidenceTable: Table<{ shares: Evidence }> = {
  name: 'rollout_counts',
  columns: {},
  indexes: [],
};

/** The affinity values that have been counted, each with the process that counted it. */
export const affinitiesTable: Table<{ writer: string }> = {
  name: 'rollout_affinities',
  columns: {},
  indexes: [],
};

/** When a worker last looked. It speaks only of running processes, so an export leaves it out. */
export const judgedTable: Table<{ time: number }> = { name: 'rollout_judged', columns: {}, indexes: [] };

export const ROLLOUT_TABLES: Table<never>[] = [evidenceTable, affinitiesTable];
