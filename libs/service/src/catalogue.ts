import { auditProjection } from '#lib/audit';
import { entityProjection } from '#lib/entities';
import { functionProjection } from '#lib/functions';
import { INVOCATION_TABLES } from '#lib/invocation-log';
import type { Projection } from '#lib/read-model';
import { RECORDING_TABLES } from '#lib/replay';
import type { Table } from '#lib/row-store';
import { TRIGGER_PROJECTIONS, TRIGGER_TABLES } from '#lib/triggers';

/** Every process runs them all, so that all share one read model. */
export const PROJECTIONS: readonly Projection[] = [
  functionProjection,
  entityProjection,
  auditProjection,
  ...TRIGGER_PROJECTIONS,
];

/** Rows that the log cannot give back: a rebuild leaves them alone and an export carries them. */
export const PRIMARY_TABLES: readonly Table<never>[] = [
  ...INVOCATION_TABLES,
  ...RECORDING_TABLES,
  ...TRIGGER_TABLES,
];
