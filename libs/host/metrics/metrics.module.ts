import { Controller, Module } from '@nestjs/common';
import { DeliveriesModule } from '#features/deliveries';
import { InvocationLogModule } from '#features/invocation-log';
import { Reply, route, Serve } from '#platform/http';
import { Metrics } from './metrics';

const scrape = route({
  id: 'getMetrics',
  tag: 'Operations',
  summary: "This process's metrics, for Prometheus",
  method: 'GET',
  path: '/metrics',
  access: 'read',
  replies: { 200: { mediaTypes: ['text/plain'] } },
});

@Controller()
class MetricsController {
  constructor(private readonly metrics: Metrics) {}

  @Serve(scrape)
  async scrape(): Promise<Reply> {
    const { registry } = this.metrics;
    return new Reply(await registry.metrics(), { 'content-type': registry.contentType });
  }
}

@Module({
  imports: [InvocationLogModule, DeliveriesModule],
  controllers: [MetricsController],
  providers: [Metrics],
})
export class MetricsModule {}
