import { Module } from '@nestjs/common';
import { ApiKeysModule } from '#features/api-keys';
import { DeliveriesModule } from '#features/deliveries';
import { FunctionsModule } from '#features/functions';
import { InternalModule } from '#features/internal';
import { InvocationLogModule } from '#features/invocation-log';
import { InvocationsModule } from '#features/invocations';
import { KvModule } from '#features/kv';
import { RecordingModule } from '#features/replay';
import { MetricsController } from './http/metrics.controller';
import { Metrics } from './metrics';

@Module({
  imports: [
    FunctionsModule,
    InvocationLogModule,
    InvocationsModule,
    DeliveriesModule,
    RecordingModule,
    KvModule,
    InternalModule,
    ApiKeysModule,
  ],
  controllers: [MetricsController],
  providers: [Metrics],
})
export class MetricsModule {}
