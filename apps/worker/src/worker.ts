import { Module } from '@nestjs/common';
import { DeliveriesModule } from '#features/deliveries';
import { EntitiesModule } from '#features/entities';
import { FunctionsModule } from '#features/functions';
import { InvocationLogModule } from '#features/invocation-log';
import { InvocationsModule } from '#features/invocations';
import { KvModule } from '#features/kv';
import type { App } from '#host/service';
import { Attempts } from './dispatch/attempts';
import { Dispatcher } from './dispatch/dispatcher';
import { DueIndex } from './dispatch/due-index';
import { LapsedLeases } from './dispatch/lapsed-leases';
import { RecentInputs } from './dispatch/recent-inputs';
import { Expiry } from './retention/expiry';
import { Judge } from './rollouts/judge';
import { SOURCES } from './sources/sources';
import { WorkerLoops } from './worker-loops';

@Module({
  imports: [
    DeliveriesModule,
    FunctionsModule,
    EntitiesModule,
    InvocationsModule,
    InvocationLogModule,
    KvModule,
  ],
  providers: [
    DueIndex,
    RecentInputs,
    Attempts,
    Dispatcher,
    LapsedLeases,
    Expiry,
    Judge,
    ...SOURCES,
    WorkerLoops,
  ],
})
class WorkerModule {}

/** The app that fires triggers and runs deliveries. */
export const worker: App = {
  module: WorkerModule,
  announce(address) {
    process.stdout.write(`The Annal worker is running, with health and metrics at ${address}\n`);
  },
};
