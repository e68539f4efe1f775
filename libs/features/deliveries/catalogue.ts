import type { Projection } from '#storage/read-model';
import type { Table } from '#storage/row-store';
import { deliveryProjection } from './projection';
import { cursorsTable } from './sources/cursors';

export const DELIVERY_PROJECTIONS: Projection[] = [deliveryProjection];

/** Primary data: a rebuild leaves these alone and an export carries them. */
export const SOURCE_TABLES: Table<never>[] = [cursorsTable];
