import { Controller } from '@nestjs/common';
import { Reply, type ResultOf, Serve } from '#platform/http';
import { Metrics } from '../metrics';
import * as routes from './routes';

@Controller()
export class MetricsController {
  constructor(private readonly metrics: Metrics) {}

  @Serve(routes.scrape)
  async scrape(): Promise<ResultOf<typeof routes.scrape>> {
    const { registry } = this.metrics;
    return new Reply(await registry.metrics(), { 'content-type': registry.contentType });
  }
}
