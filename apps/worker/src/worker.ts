import { Module } from '@nestjs/common';
import { InvocationsModule } from '#lib/invocations';
import type { Half } from '#lib/service';

@Module({ imports: [InvocationsModule] })
class WorkerModule {}

/** The half that fires triggers and runs deliveries. */
export const worker: Half = { module: WorkerModule };
