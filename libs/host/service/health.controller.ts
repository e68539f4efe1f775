import { Controller } from '@nestjs/common';
import { z } from 'zod';
import { Shutdown } from '#base/async';
import { AnnalError } from '#base/errors';
import { FunctionRegistry } from '#features/functions';
import { type ResultOf, route, Serve } from '#platform/http';
import { StoreHealth } from '#platform/installation';
import { ReadModel } from '#storage/read-model';

const shared = { tag: 'Operations', method: 'GET', access: 'public', scope: 'caller' } as const;

const health = route({
  ...shared,
  id: 'getHealth',
  summary: 'Whether the process is alive',
  path: '/healthz',
  replies: { 200: z.object({ status: z.literal('ok') }) },
});

const readiness = route({
  ...shared,
  id: 'getReadiness',
  summary: 'Whether the stores answer and the projections have caught up',
  path: '/readyz',
  replies: {
    200: z.object({
      status: z.literal('ready'),
      stores: z.record(z.string(), z.enum(['up', 'down'])),
      warnings: z.array(z.string()).optional().describe('Trigger sources that cannot be read, and why'),
    }),
  },
  errors: ['STORE_UNAVAILABLE'],
});

@Controller()
export class HealthController {
  constructor(
    private readonly storeHealth: StoreHealth,
    private readonly readModel: ReadModel,
    private readonly registry: FunctionRegistry,
    private readonly shutdown: Shutdown,
  ) {}

  @Serve(health)
  health(): ResultOf<typeof health> {
    return { status: 'ok' };
  }

  @Serve(readiness)
  async readiness(): Promise<ResultOf<typeof readiness>> {
    if (this.shutdown.signal.aborted)
      throw new AnnalError('STORE_UNAVAILABLE', 'This process is shutting down');
    const stores: Record<string, 'up' | 'down'> = {};
    const faults = new Set<string>();
    for (const [store, check] of this.storeHealth.check()) {
      const fault = await check;
      stores[store] = fault === undefined ? 'up' : 'down';
      if (fault !== undefined) faults.add(fault);
    }
    if (faults.size > 0) throw new AnnalError('STORE_UNAVAILABLE', [...faults].join('. '), { stores });

    await Promise.all([this.readModel.read(() => Promise.resolve()), this.registry.catchUp()]);
    const { warnings } = this.storeHealth;
    return { status: 'ready', stores, ...(warnings.length > 0 && { warnings }) };
  }
}
