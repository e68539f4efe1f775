import { KEY_USES_TABLE } from '#features/api-keys';
import { auditProjection } from '#features/audit';
import { DELIVERY_PROJECTIONS, SOURCE_TABLES } from '#features/deliveries';
import { entityProjection } from '#features/entities';
import { functionProjection } from '#features/functions';
import { INVOCATION_TABLES, ROLLOUT_TABLES } from '#features/invocation-log';
import { KV_TABLE } from '#features/kv';
import { RECORDING_TABLES } from '#features/replay';
import type { Projection } from '#storage/read-model';
import type { Table } from '#storage/row-store';

/** Every process runs them all, so that all share one read model. */
export const PROJECTIONS: readonly Projection[] = [
  functionProjection,
  entityProjection,
  auditProjection,
  ...DELIVERY_PROJECTIONS,
];

/** Primary tables that the first archive format lacks. */
export const LATER_TABLES: readonly Table<never>[] = [KV_TABLE, KEY_USES_TABLE, ...ROLLOUT_TABLES];

/** Rows that the log cannot give back: a rebuild leaves them alone and an export carries them. */
export const PRIMARY_TABLES: readonly Table<never>[] = [
  ...INVOCATION_TABLES,
  ...RECORDING_TABLES,
  ...SOURCE_TABLES,
  ...LATER_TABLES,
];
