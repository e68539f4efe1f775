import { Module } from '@nestjs/common';
import { FunctionsModule } from '#features/functions';
import { InvocationLogModule } from '#features/invocation-log';
import { InvocationsApiModule, InvocationsModule } from '#features/invocations';
import { BULK_COMMAND_HANDLERS } from './bulk-commands';
import { DELIVERY_COMMAND_HANDLERS } from './commands';
import { DeliveryCounts } from './counts';
import { DeliveryLog } from './delivery-log';
import { AsyncCalls } from './http/async-calls';
import { ChangesController } from './http/changes.controller';
import { DeliveriesController } from './http/deliveries.controller';
import { SourcesController } from './http/sources.controller';
import { TicksController } from './http/ticks.controller';
import { WebhooksController } from './http/webhooks.controller';
import { DeliveryIntake } from './intake';
import { Payloads } from './payloads';
import { DELIVERY_QUERY_HANDLERS } from './queries';
import { Cursors } from './sources/cursors';
import { SourceDirectory } from './sources/source-directory';

const SERVICES = [DeliveryLog, Payloads, DeliveryIntake, DeliveryCounts, Cursors, SourceDirectory];

/** What any process needs in order to make, read and count deliveries. */
@Module({ providers: SERVICES, exports: SERVICES })
export class DeliveriesModule {}

/** The routes that fire triggers and manage deliveries. */
@Module({
  imports: [DeliveriesModule, FunctionsModule, InvocationLogModule, InvocationsModule, InvocationsApiModule],
  controllers: [
    DeliveriesController,
    WebhooksController,
    ChangesController,
    SourcesController,
    TicksController,
  ],
  providers: [AsyncCalls, ...DELIVERY_COMMAND_HANDLERS, ...BULK_COMMAND_HANDLERS, ...DELIVERY_QUERY_HANDLERS],
})
export class DeliveriesApiModule {}
