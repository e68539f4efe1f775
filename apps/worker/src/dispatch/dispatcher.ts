import { setImmediate as nextTurn } from 'node:timers/promises';
import { Injectable } from '@nestjs/common';
import { Shutdown } from '#base/async';
import { codeOf, messageOf } from '#base/errors';
import { Logger } from '#base/logging';
import { DeliveryLog, eventOf, type Ticket, ticketOf } from '#features/deliveries';
import { cancel } from '#features/deliveries/domain';
import {
  FUNCTION_KIND,
  FunctionRegistry,
  type FunctionState,
  functionVersionOf,
  isActive,
} from '#features/functions';
import { Settings } from '#platform/settings';
import { DELIVERY_STREAM_PREFIX, EventLog, START, type StoredEvent } from '#storage/event-log';
import { Attempts } from './attempts';
import { DueIndex } from './due-index';
import { Lane, LANE_SIZE } from './function-queue';
import { Slots } from './thread-allowance';

const PREFIXES = [DELIVERY_STREAM_PREFIX, FUNCTION_KIND.streamPrefix];
const RETRY_MS = 1000;

/**
 * Starts due deliveries, a function at a time in turn. It hears of new ones from the log, and asks the read
 * model only for a function with a backlog or a retry, so idle and paused functions cost nothing.
 */
@Injectable()
export class Dispatcher {
  private readonly lanes = new Map<string, Lane>();
  /** Lanes that may have work. The first has the next turn. */
  private readonly turns = new Set<Lane>();
  private readonly tasks = new Set<Promise<void>>();
  private readonly slots: Slots;
  private deletions = new Map<string, number>();
  private position = START;
  private isRoundDue = false;

  constructor(
    private readonly log: EventLog,
    private readonly registry: FunctionRegistry,
    private readonly index: DueIndex,
    private readonly deliveries: DeliveryLog,
    private readonly attempts: Attempts,
    private readonly shutdown: Shutdown,
    private readonly logger: Logger,
    settings: Settings,
  ) {
    this.slots = new Slots(settings.maxThreads);
    registry.onChange(({ id, is_deleted }) => {
      const lane = this.lanes.get(id);
      if (is_deleted) lane?.reset();
      if (lane) this.wake(lane);
    });
  }

  async follow(signal: AbortSignal): Promise<void> {
    const after = await this.log.head();
    await this.registry.catchUp();
    this.deletions = await this.index.deletions(after);
    this.position = after;
    await this.survey();
    for await (const { events, position } of this.log.subscribe({ after, prefixes: PREFIXES }, signal)) {
      this.position = position;
      for (const event of events) this.hear(event);
    }
  }

  /** Finds every function that has pending deliveries. */
  async survey(): Promise<void> {
    for await (const tickets of this.index.firstPending(this.position)) {
      for (const { function_id, due_at } of tickets)
        this.laneOf(function_id).lookAgainAt(this.isDeleted(function_id) ? 0 : (due_at ?? 0));
    }
  }

  /** Resolves once the deliveries under way have their outcomes. None starts after Shutdown. */
  async drain(): Promise<void> {
    await Promise.all(this.tasks);
  }

  private hear(event: StoredEvent): void {
    if (event.stream.startsWith(DELIVERY_STREAM_PREFIX)) {
      const ticket = ticketOf(event);
      const id = ticket.function_id;
      const lane = ticket.state === 'pending' ? this.laneOf(id) : this.lanes.get(id);
      lane?.hear(ticket, this.isDeleted(id));
      if (lane) this.wake(lane);
      return;
    }
    const { snapshot } = functionVersionOf(event);
    if (snapshot.is_deleted) this.deletions.set(snapshot.id, snapshot.version);
    // The registry may be a moment behind, and a delivery must see every change before it.
    this.registry.apply(snapshot);
  }

  private isDeleted(functionId: string): boolean {
    return this.registry.withId(functionId)?.is_deleted ?? false;
  }

  private laneOf(functionId: string): Lane {
    const lane = this.lanes.get(functionId) ?? new Lane(functionId, (due) => this.wake(due));
    this.lanes.set(functionId, lane);
    return lane;
  }

  private wake(lane: Lane): void {
    this.turns.add(lane);
    if (this.isRoundDue) return;
    this.isRoundDue = true;
    queueMicrotask(() => {
      // A lane that is served goes to the back, where this loop meets it again.
      for (const next of this.turns) if (!this.shutdown.signal.aborted) this.serve(next);
      this.isRoundDue = false;
    });
  }

  private serve(lane: Lane): void {
    const target = this.registry.withId(lane.functionId);
    const isServed = !!target && (isActive(target) || target.is_deleted);
    if (!isServed) lane.reset();
    else if (lane.needsFilling) this.track(lane, this.fill(lane, target));
    const hasWork = isServed && !!lane.next && lane.next.function_version <= target.version;
    if (hasWork && !this.slots.hasOneFor(lane, target)) return;
    this.turns.delete(lane);
    if (lane.isUnused && this.lanes.get(lane.functionId) === lane) this.lanes.delete(lane.functionId);
    const ticket = hasWork && lane.take();
    if (!ticket) return;
    this.turns.add(lane);
    const free = this.slots.take(lane, target, () => this.wake(lane));
    this.track(lane, this.start(lane, ticket, target, free).finally(free));
  }

  private async start(lane: Lane, ticket: Ticket, target: FunctionState, free: () => void): Promise<void> {
    const deletion = target.is_deleted ? target.version : (this.deletions.get(target.id) ?? 0);
    if (ticket.function_version < deletion || ticket.lifetime < target.created_version)
      await this.deliveries.advance(ticket, eventOf(cancel(ticket, Date.now())));
    else if (!(await this.attempts.make(ticket, target, free))) lane.lostRace();
  }

  private async fill(lane: Lane, { id, is_deleted }: FunctionState): Promise<void> {
    const limit = LANE_SIZE + lane.running;
    await lane.fill(async () => {
      // SQLite answers without yielding, and one fill may follow another.
      await nextTurn();
      const tickets = await this.index.pendingOf(id, limit, this.position);
      return {
        tickets: tickets.filter((ticket) => !this.attempts.hasTaken(ticket)),
        hasMore: tickets.length === limit,
      };
    }, is_deleted);
    this.wake(lane);
  }

  private track({ functionId }: Lane, work: Promise<void>): void {
    const task = work
      .catch((error: unknown) => {
        const level = codeOf(error) === 'STORE_UNAVAILABLE' ? 'debug' : 'error';
        this.logger[level](
          { function_id: functionId, error: messageOf(error) },
          'Dispatching will be retried',
        );
        this.laneOf(functionId).lookAgainAt(Date.now() + RETRY_MS);
      })
      .finally(() => this.tasks.delete(task));
    this.tasks.add(task);
  }
}
