import { Module } from '@nestjs/common';
import { EntitiesModule } from '#features/entities';
import { FunctionsModule } from '#features/functions';
import { InvocationLogModule } from '#features/invocation-log';
import { InvocationsApiModule, InvocationsModule } from '#features/invocations';
import { DELIVERY_COMMAND_HANDLERS } from './deliveries/commands';
import { DeliveryCounts } from './deliveries/counts';
import { DeliveryLog } from './deliveries/delivery-log';
import { Intake } from './deliveries/intake';
import { Payloads } from './deliveries/payloads';
import { DELIVERY_QUERY_HANDLERS } from './deliveries/queries';
import { Attempts } from './dispatch/attempts';
import { Dispatcher } from './dispatch/dispatcher';
import { DueIndex } from './dispatch/due-index';
import { Expiry } from './dispatch/expiry';
import { LapsedLeases } from './dispatch/lapsed-leases';
import { AsyncCalls } from './http/async-calls';
import { ChangesController } from './http/changes.controller';
import { DeliveriesController } from './http/deliveries.controller';
import { SourcesController } from './http/sources.controller';
import { WebhooksController } from './http/webhooks.controller';
import { Cursors } from './sources/cursors';
import { LogCursor } from './sources/log-cursor';
import { LogSource } from './sources/log-source';
import { MongoSource } from './sources/mongo-source';
import { Scheduler } from './sources/scheduler';
import { SourceState } from './sources/source-state';
import { WorkerLoops } from './worker-loops';

const SERVICES = [DeliveryLog, Payloads, Intake, DeliveryCounts, Cursors, SourceState];

/** What any process needs in order to make, read and count deliveries. */
@Module({ providers: SERVICES, exports: SERVICES })
export class DeliveriesModule {}

/** The routes that fire triggers and manage deliveries. */
@Module({
  imports: [DeliveriesModule, FunctionsModule, InvocationsApiModule],
  controllers: [DeliveriesController, WebhooksController, ChangesController, SourcesController],
  providers: [AsyncCalls, ...DELIVERY_COMMAND_HANDLERS, ...DELIVERY_QUERY_HANDLERS],
})
export class TriggersApiModule {}

/** The sources that a worker watches, and the running and expiry of deliveries. */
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
export class TriggersWorkerModule {}
