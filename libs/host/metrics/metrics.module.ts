import { Module } from '@nestjs/common';
import { DeliveriesModule } from '#features/deliveries';
import { InvocationLogModule } from '#features/invocation-log';
import { MetricsController } from './http/metrics.controller';
import { Metrics } from './metrics';

@Module({
  imports: [InvocationLogModule, DeliveriesModule],
  controllers: [MetricsController],
  providers: [Metrics],
})
export class MetricsModule {}
