import { setImmediate as nextTurn } from 'node:timers/promises';
import { Injectable } from '@nestjs/common';
import { inGroups, Notifier } from '#base/async';
import { nextRun } from '#base/cron';
import { Logger } from '#base/logging';
import { Cursors, DeliveryIntake, type DeliveryRequest, tickPayload } from '#features/deliveries';
import {
  FunctionHistory,
  FunctionRegistry,
  type FunctionState,
  type ScheduleTrigger,
} from '#features/functions';
import type { Source } from '../source';
import { activeSchedule, isFromTheFuture, resumePoint, tickAlike, ticksDue } from './domain/ticks';
import { ScheduleCursor } from './schedule-cursor';

/** Timers do not follow the wall clock, so it is looked at this often. */
const LONGEST_WAIT_MS = 1000;
const HISTORY_PAGE = 20;

interface ScheduleState {
  target: FunctionState;
  schedule: ScheduleTrigger;
  cursor: ScheduleCursor;
  /** Ticks up to this time are dealt with. Unknown until it is first read. */
  through?: number;
  next: number;
}

function requestFor({ target, schedule }: ScheduleState, tick: number, now: number): DeliveryRequest {
  return {
    target,
    trigger: 'schedule',
    cause: [new Date(tick).toISOString()],
    payload: tickPayload(schedule.cron, tick, now),
  };
}

/** Fires Schedule triggers. Every worker does, and a tick's time makes it one delivery. */
@Injectable()
export class Scheduler implements Source {
  readonly task = 'fire schedules';
  private readonly schedules = new Map<string, ScheduleState>();
  private readonly changed = new Notifier();
  private earliest = 0;
  private lastLook = 0;
  /** The latest time from the future that has been met and not yet reported. */
  private aheadUntil = 0;

  constructor(
    private readonly registry: FunctionRegistry,
    private readonly history: FunctionHistory,
    private readonly cursors: Cursors,
    private readonly intake: DeliveryIntake,
    private readonly logger: Logger,
  ) {
    registry.onChange((state) => this.track(state));
  }

  /** Fires the ticks that are due, or else waits a little. */
  async run(signal: AbortSignal): Promise<void> {
    const now = Date.now();
    if (isFromTheFuture(this.lastLook, now)) this.startOver();
    this.lastLook = now;
    if (this.earliest > now) return this.changed.wait(Math.min(this.earliest - now, LONGEST_WAIT_MS), signal);
    // From the uptime, since the clock may have been wrong when the process started.
    const startedAt = now - Math.ceil(performance.now());
    // A pause that was acknowledged before a tick must stop it.
    await this.registry.catchUp();
    const due = [...this.schedules.values()].filter(({ next }) => next <= now);
    await inGroups(due, async (state) => {
      await nextTurn();
      if (!signal.aborted) await this.fire(state, startedAt, now);
    });
    this.reportClock(now);
    this.earliest = Infinity;
    for (const { next } of this.schedules.values()) this.earliest = Math.min(this.earliest, next);
  }

  private track(target: FunctionState): void {
    const schedule = activeSchedule(target);
    if (!schedule) return void this.schedules.delete(target.id);
    this.schedules.set(target.id, {
      target,
      schedule,
      cursor: new ScheduleCursor(this.cursors, target.id),
      next: 0,
    });
    this.earliest = 0;
    this.changed.notify();
  }

  private startOver(): void {
    if (this.schedules.size > 0) this.aheadUntil = this.lastLook;
    for (const { target } of this.schedules.values()) this.track(target);
  }

  private reportClock(now: number): void {
    if (isFromTheFuture(this.aheadUntil, now)) {
      this.logger.warn(
        { ahead_until: new Date(this.aheadUntil).toISOString() },
        'A clock was ahead of the present. Schedules go on from now, and ticks that ran early do not run again',
      );
    }
    this.aheadUntil = 0;
  }

  private async fire(state: ScheduleState, startedAt: number, now: number): Promise<void> {
    const { schedule } = state;
    const through = (state.through ??= await this.resume(state));
    state.next = nextRun(schedule.cron, schedule.timezone, through) ?? Infinity;
    if (state.next > now) return;
    const ticks = ticksDue(schedule, { through, startedAt, now });
    await this.intake.acceptAll(ticks.map((tick) => requestFor(state, tick, Date.now())));
    await state.cursor.save(now);
    state.through = now;
    state.next = nextRun(schedule.cron, schedule.timezone, now) ?? Infinity;
  }

  private async resume({ target, cursor }: ScheduleState): Promise<number> {
    const saved = await cursor.load();
    const isAhead = isFromTheFuture(saved, Date.now());
    const since = await this.tickingSince(target, isAhead ? 0 : saved);
    const through = resumePoint({ saved, since, now: Date.now() });
    if (isAhead) await cursor.save(through);
    if (through < Math.max(saved, since)) this.aheadUntil = Math.max(this.aheadUntil, saved, since);
    return through;
  }

  /** When the schedule was deployed, changed or resumed. History from before `saved` makes no difference. */
  private async tickingSince(target: FunctionState, saved: number): Promise<number> {
    let first = target;
    while (Date.parse(first.updated_at) > saved && first.version > target.created_version) {
      const { entries: schedules } = await this.history.history(target, {
        from_version: first.version,
        limit: HISTORY_PAGE,
      });
      const unlike = schedules.findIndex(({ snapshot }) => !tickAlike(snapshot, target));
      first = (unlike < 0 ? schedules : schedules.slice(0, unlike)).at(-1)?.snapshot ?? first;
      if (unlike >= 0 || schedules.length === 0) break;
    }
    return Date.parse(first.updated_at);
  }
}
