import { Controller } from '@nestjs/common';
import { z } from 'zod';
import { Shutdown } from '#base/async';
import { AnnalError, messageOf } from '#base/errors';
import { FunctionRegistry } from '#features/functions';
import { type ResultOf, route, Serve } from '#platform/http';
import { EventLog } from '#storage/event-log';
import { ReadModel } from '#storage/read-model';
import { RowStore } from '#storage/row-store';

const shared = { tag: 'Operations', method: 'GET', access: 'public' } as const;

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
    200: z.object({ status: z.literal('ready'), stores: z.record(z.string(), z.enum(['up', 'down'])) }),
  },
  errors: ['STORE_UNAVAILABLE'],
});

@Controller()
export class HealthController {
  constructor(
    private readonly log: EventLog,
    private readonly records: RowStore,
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
    const [log, rows] = await Promise.allSettled([this.log.head(), this.records.tableNames()]);
    const state = ({ status }: PromiseSettledResult<unknown>): 'up' | 'down' =>
      status === 'fulfilled' ? 'up' : 'down';
    const stores = { event_log: state(log), read_model: state(rows) };
    const faults = [log, rows].flatMap((result) =>
      result.status === 'rejected' ? messageOf(result.reason) : [],
    );
    if (faults.length > 0) throw new AnnalError('STORE_UNAVAILABLE', faults.join('. '), { stores });

    await Promise.all([this.readModel.read(() => Promise.resolve()), this.registry.catchUp()]);
    return { status: 'ready', stores };
  }
}
