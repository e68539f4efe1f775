import type { Projection } from '#storage/read-model';
import type { Table } from '#storage/row-store';
import { deliveryProjection } from './projection';
import { cursorsTable } from './sources/cursors';

export const TRIGGER_PROJECTIONS: Projection[] = [deliveryProjection];

/** Primary data: a rebuild leaves these alone and an export carries them. */
export const TRIGGER_TABLES: Table<never>[] = [cursorsTable];
