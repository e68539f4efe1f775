import { setImmediate as nextTurn } from 'node:timers/promises';
import { Injectable } from '@nestjs/common';
import { Shutdown } from '#base/async';
import { messageOf } from '#base/errors';
import { Logger } from '#base/logging';
import { MemoryBudget } from '#base/memory';
import { DeliveryLog, eventOf, type StoredDelivery, storedDeliveryOf } from '#features/deliveries';
import { cancel, dueTimeOf, isOrphaned } from '#features/deliveries/domain';
import {
  FUNCTION_KIND,
  FunctionRegistry,
  type FunctionState,
  functionVersionOf,
  isActive,
} from '#features/functions';
import { Settings } from '#platform/settings';
import { Sandbox } from '#sandbox';
import {
  DELIVERY_STREAM_PREFIX,
  EventLog,
  isDeliveryStream,
  prefixesOf,
  START,
  type StoredEvent,
} from '#storage/event-log';
import { Attempts, isPassing } from './attempts';
import { DueIndex } from './due-index';
import { FunctionQueue, queueSizeAmong } from './function-queue';
import { RecentInputs } from './recent-inputs';
import { ThreadAllowance, type Turn } from './thread-allowance';

const PREFIXES = prefixesOf(DELIVERY_STREAM_PREFIX, FUNCTION_KIND.streamPrefix);
const RETRY_MS = 1000;

/**
 * Starts due deliveries, a function at a time in turn. It hears of new ones from the log, and asks the read
 * model only for a function with a backlog or a retry, so idle and paused functions cost nothing.
 */
@Injectable()
export class Dispatcher {
  private readonly queues = new Map<string, FunctionQueue>();
  /** Queues that may have work. The first has the next turn. */
  private readonly turns = new Set<FunctionQueue>();
  /** The ids of functions whose deliveries run one at a time. */
  private readonly ordered = new Set<string>();
  private readonly tasks = new Set<Promise<void>>();
  private readonly threads: ThreadAllowance;
  private deletions = new Map<string, number>();
  private position = START;
  private isRoundDue = false;

  constructor(
    private readonly log: EventLog,
    private readonly registry: FunctionRegistry,
    private readonly index: DueIndex,
    private readonly deliveries: DeliveryLog,
    private readonly attempts: Attempts,
    private readonly inputs: RecentInputs,
    private readonly shutdown: Shutdown,
    private readonly logger: Logger,
    sandbox: Sandbox,
    settings: Settings,
    memory: MemoryBudget,
  ) {
    this.threads = new ThreadAllowance(settings.maxThreads, sandbox, memory, (queue) => this.wake(queue));
    registry.onChange((state) => this.onChange(state));
  }

  async follow(signal: AbortSignal): Promise<void> {
    const after = await this.log.head();
    await this.registry.catchUp();
    this.deletions = await this.index.deletions(after);
    this.position = after;
    await this.findPending();
    for await (const { events, position } of this.log.subscribe({ after, prefixes: PREFIXES }, signal)) {
      this.position = position;
      for (const event of events) this.onEvent(event);
    }
  }

  /** Finds every function that has pending deliveries. */
  async findPending(): Promise<void> {
    for await (const pending of this.index.firstPending(this.position)) {
      for (const delivery of pending) {
        const id = delivery.function_id;
        this.queueOf(id).lookAgainAt(this.isDeleted(id) ? 0 : dueTimeOf(delivery, Date.now()));
      }
    }
  }

  /** Resolves once the deliveries under way have their outcomes. None starts after Shutdown. */
  async drain(): Promise<void> {
    await Promise.all(this.tasks);
  }

  private onChange({ id, is_deleted, config }: FunctionState): void {
    const isOrdered = config.ordered && !is_deleted;
    const wasOrdered = this.ordered.delete(id);
    if (isOrdered) this.ordered.add(id);
    if (isOrdered !== wasOrdered) this.queueOf(id).restart();
    const queue = this.queues.get(id);
    if (is_deleted) queue?.reset();
    if (queue) this.wake(queue);
  }

  private onEvent(event: StoredEvent): void {
    if (isDeliveryStream(event.stream)) {
      const delivery = storedDeliveryOf(event);
      this.inputs.onEvent(delivery, event);
      const id = delivery.function_id;
      if (this.ordered.has(id)) return this.queueOf(id).lookAgainAt(0);
      const queue = delivery.state === 'pending' ? this.queueOf(id) : this.queues.get(id);
      queue?.onEvent(delivery, this.isDeleted(id));
      if (queue) this.wake(queue);
      return;
    }
    const { snapshot } = functionVersionOf(event);
    if (snapshot.is_deleted) this.deletions.set(snapshot.id, snapshot.version);
    // The registry may be a moment behind, and a delivery must see every change before it.
    this.registry.apply(snapshot);
  }

  private get queueSize(): number {
    return queueSizeAmong(this.queues.size);
  }

  private isDeleted(functionId: string): boolean {
    return this.registry.withId(functionId)?.is_deleted ?? false;
  }

  private queueOf(functionId: string): FunctionQueue {
    const queue =
      this.queues.get(functionId) ??
      new FunctionQueue(
        functionId,
        () => this.queueSize,
        (due) => this.wake(due),
      );
    this.queues.set(functionId, queue);
    return queue;
  }

  private wake(queue: FunctionQueue): void {
    this.turns.add(queue);
    if (this.isRoundDue) return;
    this.isRoundDue = true;
    queueMicrotask(() => {
      // A queue that is served goes to the back, where this loop meets it again.
      for (const next of this.turns) if (!this.shutdown.signal.aborted) this.serve(next);
      this.isRoundDue = false;
    });
  }

  private serve(queue: FunctionQueue): void {
    const latest = this.registry.withId(queue.functionId);
    const isServed = !!latest && (isActive(latest) || latest.is_deleted);
    if (!isServed) queue.reset();
    else if (queue.needsFilling) this.track(queue, this.fill(queue, latest));
    const target = isServed && queue.next ? this.targetOf(queue.next, latest) : undefined;
    if (target && !this.threads.hasOneFor(queue, target)) return;
    this.turns.delete(queue);
    if (queue.isUnused && this.queues.get(queue.functionId) === queue) this.queues.delete(queue.functionId);
    const delivery = target && queue.take();
    if (!delivery) return;
    this.turns.add(queue);
    // After a lost race the queue gives another than its first, which a rollout may send to the other version.
    const own = target.rollout && latest ? this.targetOf(delivery, latest) : target;
    if (!own) return queue.lookAgainAt(0);
    const turn = this.threads.take(queue, own);
    this.track(
      queue,
      this.start(queue, delivery, own, turn).finally(() => turn.end()),
    );
  }

  /** The version that runs the delivery, or the deletion that cancels it. Undefined if it must wait. */
  private targetOf(delivery: StoredDelivery, latest: FunctionState): FunctionState | undefined {
    if (latest.is_deleted) return delivery.function_version <= latest.version ? latest : undefined;
    return this.registry.resolve(latest.environment_id, latest.name, { delivery });
  }

  private async start(
    queue: FunctionQueue,
    delivery: StoredDelivery,
    target: FunctionState,
    turn: Turn,
  ): Promise<void> {
    if (isOrphaned(delivery, target, this.deletions.get(target.id) ?? 0))
      await this.deliveries.advance(delivery, eventOf(cancel(delivery, Date.now())));
    else if (!(await this.attempts.make(delivery, target, turn))) queue.lostRace();
  }

  private async fill(queue: FunctionQueue, { id, is_deleted }: FunctionState): Promise<void> {
    const limit = this.queueSize + queue.running;
    await queue.fill(async () => {
      // SQLite answers without yielding, and one fill may follow another.
      await nextTurn();
      const pending = await this.pendingOf(id, limit);
      return {
        deliveries: pending.filter((delivery) => !this.attempts.hasTaken(delivery)),
        hasMore: pending.length === limit,
      };
    }, is_deleted);
    this.wake(queue);
  }

  private async pendingOf(functionId: string, limit: number): Promise<StoredDelivery[]> {
    if (!this.ordered.has(functionId)) return this.index.pendingOf(functionId, limit, this.position);
    const first = await this.index.firstInLine(functionId, this.position);
    return first?.state === 'pending' ? [first] : [];
  }

  private track({ functionId }: FunctionQueue, work: Promise<void>): void {
    const task = work
      .catch((error: unknown) => {
        const level = isPassing(error) ? 'debug' : 'error';
        this.logger[level](
          { function_id: functionId, error: messageOf(error) },
          'Dispatching will be retried',
        );
        this.queueOf(functionId).lookAgainAt(Date.now() + RETRY_MS);
      })
      .finally(() => this.tasks.delete(task));
    this.tasks.add(task);
  }
}
