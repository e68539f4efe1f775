import { Module } from '@nestjs/common';
import { DeliveriesModule } from '#features/deliveries';
import { EntitiesModule } from '#features/entities';
import { FunctionsModule } from '#features/functions';
import { InvocationLogModule } from '#features/invocation-log';
import { InvocationsModule } from '#features/invocations';
import type { App } from '#host/service';
import { Attempts } from './dispatch/attempts';
import { Dispatcher } from './dispatch/dispatcher';
import { DueIndex } from './dispatch/due-index';
import { LapsedLeases } from './dispatch/lapsed-leases';
import { Expiry } from './retention/expiry';
import { LogCursor } from './sources/event-log/log-cursor';
import { LogSource } from './sources/event-log/log-source';
import { MongoSource } from './sources/mongodb/mongo-source';
import { Scheduler } from './sources/schedule/scheduler';
import { WorkerLoops } from './worker-loops';

@Module({
  imports: [DeliveriesModule, FunctionsModule, EntitiesModule, InvocationsModule, InvocationLogModule],
  providers: [
    DueIndex,
    Attempts,
    Dispatcher,
    LapsedLeases,
    Expiry,
    Scheduler,
    LogCursor,
    LogSource,
    MongoSource,
    WorkerLoops,
  ],
})
class WorkerModule {}

/** The app that fires triggers and runs deliveries. */
export const worker: App = { module: WorkerModule };
