import { Injectable } from '@nestjs/common';
import { Shutdown } from '#base/async';
import { codeOf, messageOf } from '#base/errors';
import { timeOrderedId } from '#base/ids';
import { Logger } from '#base/logging';
import { DeliveryLog, Payloads, type Ticket } from '#features/deliveries';
import { finish, type Outcome, release } from '#features/deliveries/domain';
import type { FunctionState } from '#features/functions';
import { InvocationLog } from '#features/invocation-log';
import { Invoker } from '#features/invocations';
import { Lease } from './lease';

const RECORD_WAIT_MS = 5000;
const NOT_THE_FUNCTIONS_FAULT: unknown[] = ['OVERLOADED', 'STORE_UNAVAILABLE'];

/** Runs deliveries: claim, invocation, outcome. */
@Injectable()
export class Attempts {
  /** The tickets that this process is working on, by id. */
  private readonly held = new Map<string, Ticket>();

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

  /** Whether this very ticket was taken up here, which the read model may not show yet. */
  hasTaken({ id, version }: Ticket): boolean {
    return this.held.get(id)?.version === version;
  }

  /** False if another worker got there first. `freeSlot` is called when the guest is done, ahead of the writes. */
  async make(ticket: Ticket, target: FunctionState, freeSlot: () => void): Promise<boolean> {
    if (this.hasTaken(ticket)) return false;
    const lease = new Lease(ticket, this.deliveries, this.shutdown.signal);
    this.held.set(ticket.id, ticket);
    try {
      if (!(await lease.claim())) return false;
      const outcome = await this.invoke(ticket, target, lease.lost);
      freeSlot();
      // Whoever sees the outcome can then read the invocation that it names.
      if (outcome?.invocationId) await this.records.flushed(RECORD_WAIT_MS);
      await lease.end((running) => {
        if (!outcome) return release(running, Date.now());
        const step = finish(running, outcome, target.config.retry, Date.now());
        if (step.delivery.state === 'dead')
          this.logger.warn(
            { delivery_id: ticket.id, function: target.name },
            'A delivery has no attempts left',
          );
        return step;
      });
      return true;
    } finally {
      if (this.held.get(ticket.id) === ticket) this.held.delete(ticket.id);
    }
  }

  /** Undefined if the function did not get its chance. */
  private async invoke(
    { id: deliveryId, trigger }: Ticket,
    target: FunctionState,
    lost: AbortSignal,
  ): Promise<Outcome | undefined> {
    try {
      const origin = await this.deliveries.originOf(deliveryId);
      const payload = origin && (await this.payloads.load(origin.payload));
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
