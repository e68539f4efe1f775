import { Injectable } from '@nestjs/common';
import { Shutdown } from '#base/async';
import { codeOf, messageOf } from '#base/errors';
import { timeOrderedId } from '#base/ids';
import { MemoryBudget, type Reservation } from '#base/memory';
import { type DeliveryInput, DeliveryLog, Payloads, type StoredDelivery } from '#features/deliveries';
import { type AttemptResult, attemptResultOf, finish, release } from '#features/deliveries/domain';
import { type FunctionState, sideOf } from '#features/functions';
import { InvocationLog } from '#features/invocation-log';
import { type GuestRequest, INPUT_LIMIT, Invoker } from '#features/invocations';
import { Lease, leaseMsAmong } from './lease';
import { RecentInputs } from './recent-inputs';
import type { Turn } from './thread-allowance';

const RECORD_WAIT_MS = 5000;
/** After this long the delivery goes back to its queue, still pending, and frees its thread. */
const MEMORY_WAIT_MS = 2000;

/** Whether an error is no fault of the function's, and will pass. */
export function isPassing(error: unknown): boolean {
  return codeOf(error) === 'OVERLOADED' || codeOf(error) === 'STORE_UNAVAILABLE';
}

/** A blob of unknown size counts as the largest, until it is loaded. */
function bytesOf({ payload, size }: DeliveryInput): number {
  return payload.blob ? (size ?? INPUT_LIMIT.bytes) : (payload.base64?.length ?? 0);
}

/** Runs deliveries: claim, invocation, outcome. */
@Injectable()
export class Attempts {
  /** The deliveries that this process is working on, by id. */
  private readonly held = new Map<string, StoredDelivery>();

  constructor(
    private readonly deliveries: DeliveryLog,
    private readonly payloads: Payloads,
    private readonly inputs: RecentInputs,
    private readonly budget: MemoryBudget,
    private readonly invoker: Invoker,
    private readonly records: InvocationLog,
    private readonly shutdown: Shutdown,
  ) {}

  holds(id: string): boolean {
    return this.held.has(id);
  }

  /** Whether this process has claimed the delivery at this version, which the read model may not show yet. */
  hasTaken({ id, version }: StoredDelivery): boolean {
    return this.held.get(id)?.version === version;
  }

  /** False if another worker got there first. The turn ends when the guest is done, ahead of the writes. */
  async make(delivery: StoredDelivery, target: FunctionState, turn: Turn): Promise<boolean> {
    if (this.hasTaken(delivery)) return false;
    const lease = new Lease(delivery, this.deliveries, this.shutdown.signal, () =>
      leaseMsAmong(this.held.size),
    );
    this.held.set(delivery.id, delivery);
    let memory: Reservation | undefined;
    try {
      const input = this.inputs.get(delivery) ?? (await this.deliveries.inputOf(delivery));
      // Before the claim, so that a delivery that must wait for memory uses up no attempt.
      memory = await this.budget.reserve('bodies', input ? bytesOf(input) : 0, 'a payload', MEMORY_WAIT_MS);
      if (this.shutdown.signal.aborted || !(await lease.claim())) return false;
      const result = await this.invoke(delivery, input, memory, target, lease.lost, turn);
      memory.release();
      turn.end();
      // Whoever sees the outcome can then read the invocation that it names.
      if (result?.invocationId) await this.records.flushed(RECORD_WAIT_MS);
      const canary = sideOf(target) === 'canary' ? target.version : undefined;
      const isStored = await lease.end((running) =>
        result
          ? finish(running, { ...result, canary }, target.config.retry, Date.now())
          : release(running, Date.now()),
      );
      if (isStored && result && result.error === undefined)
        await this.records.countRecovered(target.id, delivery.invocation_ids);
      return true;
    } finally {
      memory?.release();
      if (this.held.get(delivery.id) === delivery) this.held.delete(delivery.id);
    }
  }

  /** Undefined if the function did not get its chance. */
  private async invoke(
    { id: deliveryId, trigger, attempts }: StoredDelivery,
    input: DeliveryInput | undefined,
    memory: Reservation,
    target: FunctionState,
    lost: AbortSignal,
    turn: Turn,
  ): Promise<AttemptResult | undefined> {
    try {
      const payload = input && (await this.payloads.load(input.payload));
      if (!payload) return { error: 'Its payload is missing from the blob store' };
      memory.resize(payload.body.length);
      const id = timeOrderedId();
      const request: GuestRequest = { ...payload, id, trigger, deliveryId };
      if (target.rollout && attempts > 0) request.isRetry = true;
      const result = await this.invoker.invoke(target, request, lost, undefined, turn);
      return attemptResultOf(id, result, Date.now());
    } catch (error) {
      if (lost.aborted || isPassing(error)) return undefined;
      return { error: messageOf(error) };
    }
  }
}
