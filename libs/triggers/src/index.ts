import { Module } from '@nestjs/common';
import type { Projection } from '#lib/read-model';
import type { Table } from '#lib/row-store';

export const TRIGGER_PROJECTIONS: Projection[] = [];
export const TRIGGER_TABLES: Table<never>[] = [];

@Module({})
export class TriggersApiModule {}
