import { Module } from '@nestjs/common';
import { DeliveriesModule } from '#features/deliveries';
import { InvocationLogModule } from '#features/invocation-log';
import { RecordingModule } from '#features/replay';
import { MetricsController } from './http/metrics.controller';
import { Metrics } from './metrics';

@Module({
  imports: [InvocationLogModule, DeliveriesModule, RecordingModule],
  controllers: [MetricsController],
  providers: [Metrics],
})
export class MetricsModule {}
