import { Injectable } from '@nestjs/common';
import { Shutdown } from '#base/async';
import { codeOf, messageOf } from '#base/errors';
import { timeOrderedId } from '#base/ids';
import { Logger } from '#base/logging';
import { DeliveryLog, Payloads, type StoredDelivery } from '#features/deliveries';
import { type AttemptResult, finish, release } from '#features/deliveries/domain';
import type { FunctionState } from '#features/functions';
import { InvocationLog } from '#features/invocation-log';
import { Invoker } from '#features/invocations';
import { Lease } from './lease';

const RECORD_WAIT_MS = 5000;
const NOT_THE_FUNCTIONS_FAULT: unknown[] = ['OVERLOADED', 'STORE_UNAVAILABLE'];

/** Runs deliveries: claim, invocation, outcome. */
@Injectable()
export class Attempts {
  /** The deliveries that this process is working on, by id. */
  private readonly held = new Map<string, StoredDelivery>();

  constructor(
    private readonly deliveries: DeliveryLog,
    private readonly payloads: Payloads,
    private readonly invoker: Invoker,
    private readonly records: InvocationLog,
    private readonly shutdown: Shutdown,
    private readonly logger: Logger,
  ) {}

  holds(id: string): boolean {
    return this.held.has(id);
  }

  /** Whether this process has claimed the delivery at this version, which the read model may not show yet. */
  hasTaken({ id, version }: StoredDelivery): boolean {
    return this.held.get(id)?.version === version;
  }

  /** False if another worker got there first. `freeSlot` is called when the guest is done, ahead of the writes. */
  async make(delivery: StoredDelivery, target: FunctionState, freeThread: () => void): Promise<boolean> {
    if (this.hasTaken(delivery)) return false;
    const lease = new Lease(delivery, this.deliveries, this.shutdown.signal);
    this.held.set(delivery.id, delivery);
    try {
      if (!(await lease.claim())) return false;
      const result = await this.invoke(delivery, target, lease.lost);
      freeThread();
      // Whoever sees the outcome can then read the invocation that it names.
      if (result?.invocationId) await this.records.flushed(RECORD_WAIT_MS);
      await lease.end((running) => {
        if (!result) return release(running, Date.now());
        const step = finish(running, result, target.config.retry, Date.now());
        if (step.delivery.state === 'dead')
          this.logger.warn(
            { delivery_id: delivery.id, function: target.name },
            'A delivery has no attempts left',
          );
        return step;
      });
      return true;
    } finally {
      if (this.held.get(delivery.id) === delivery) this.held.delete(delivery.id);
    }
  }

  /** Undefined if the function did not get its chance. */
  private async invoke(
    { id: deliveryId, trigger }: StoredDelivery,
    target: FunctionState,
    lost: AbortSignal,
  ): Promise<AttemptResult | undefined> {
    try {
      const input = await this.deliveries.inputOf(deliveryId);
      const payload = input && (await this.payloads.load(input.payload));
      if (!payload) return { error: 'Its payload is missing from the blob store' };
      const id = timeOrderedId();
      const { failure } = await this.invoker.invoke(target, { ...payload, id, trigger, deliveryId }, lost);
      return { invocationId: id, error: failure?.message };
    } catch (error) {
      if (lost.aborted || NOT_THE_FUNCTIONS_FAULT.includes(codeOf(error))) return undefined;
      return { error: messageOf(error) };
    }
  }
}
