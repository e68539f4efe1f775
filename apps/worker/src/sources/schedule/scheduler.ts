import { setImmediate as nextTurn } from 'node:timers/promises';
import { Injectable } from '@nestjs/common';
import { inGroups, Notifier } from '#base/async';
import { nextRun } from '#base/cron';
import { Cursors, DeliveryIntake, type DeliveryRequest, jsonPayload } from '#features/deliveries';
import {
  FunctionHistory,
  FunctionRegistry,
  type FunctionState,
  type ScheduleTrigger,
} from '#features/functions';
import { revisionOf } from '#storage/row-store';
import type { Source } from '../source';
import { activeSchedule, tickAlike, ticksDue } from './domain/ticks';

/** Timers do not follow the wall clock, so it is looked at this often. */
const LONGEST_WAIT_MS = 1000;
const HISTORY_PAGE = 20;

interface ScheduleState {
  target: FunctionState;
  schedule: ScheduleTrigger;
  /** Ticks up to this time are dealt with. Unknown until it is first read. */
  through?: number;
  next: number;
}

const cursorKey = ({ id }: FunctionState): string => `schedule:${id}`;

function requestFor({ target, schedule }: ScheduleState, tick: number, now: number): DeliveryRequest {
  const [scheduled_time = '', actual_time] = [tick, now].map((time) => new Date(time).toISOString());
  const input = { trigger: 'schedule', cron: schedule.cron, scheduled_time, actual_time };
  return {
    target,
    trigger: 'schedule',
    cause: [scheduled_time],
    payload: jsonPayload(JSON.stringify(input)),
  };
}

/** Fires Schedule triggers. Every worker does, and a tick's time makes it one delivery. */
@Injectable()
export class Scheduler implements Source {
  readonly task = 'fire schedules';
  private readonly schedules = new Map<string, ScheduleState>();
  private readonly changed = new Notifier();
  private readonly startedAt = Math.floor(performance.timeOrigin);
  private earliest = 0;

  constructor(
    private readonly registry: FunctionRegistry,
    private readonly history: FunctionHistory,
    private readonly cursors: Cursors,
    private readonly intake: DeliveryIntake,
  ) {
    registry.onChange((state) => this.track(state));
  }

  /** Fires the ticks that are due, or else waits a little. */
  async run(signal: AbortSignal): Promise<void> {
    const now = Date.now();
    if (this.earliest > now) return this.changed.wait(Math.min(this.earliest - now, LONGEST_WAIT_MS), signal);
    // A pause that was acknowledged before a tick must stop it.
    await this.registry.catchUp();
    const due = [...this.schedules.values()].filter(({ next }) => next <= now);
    await inGroups(due, async (state) => {
      await nextTurn();
      if (!signal.aborted) await this.fire(state, now);
    });
    this.earliest = Infinity;
    for (const { next } of this.schedules.values()) this.earliest = Math.min(this.earliest, next);
  }

  private track(target: FunctionState): void {
    const schedule = activeSchedule(target);
    if (!schedule) return void this.schedules.delete(target.id);
    this.schedules.set(target.id, { target, schedule, next: 0 });
    this.earliest = 0;
    this.changed.notify();
  }

  private async fire(state: ScheduleState, now: number): Promise<void> {
    const { target, schedule } = state;
    const through = (state.through ??= await this.resumePoint(target));
    state.next = nextRun(schedule.cron, schedule.timezone, through) ?? Infinity;
    if (state.next > now) return;
    const ticks = ticksDue(schedule, { through, startedAt: this.startedAt, now });
    await this.intake.acceptAll(ticks.map((tick) => requestFor(state, tick, Date.now())));
    await this.cursors.save({ key: cursorKey(target), revision: revisionOf(now), value: { through: now } });
    state.through = now;
    state.next = nextRun(schedule.cron, schedule.timezone, now) ?? Infinity;
  }

  /** The saved cursor, unless the schedule was deployed, changed or resumed after it. */
  private async resumePoint(target: FunctionState): Promise<number> {
    const saved = (await this.cursors.get<{ through: number }>(cursorKey(target)))?.through ?? 0;
    let first = target;
    while (Date.parse(first.updated_at) > saved && first.version > target.created_version) {
      const { entries: schedules } = await this.history.history(target.id, {
        from_version: first.version,
        limit: HISTORY_PAGE,
      });
      const unlike = schedules.findIndex(({ snapshot }) => !tickAlike(snapshot, target));
      first = (unlike < 0 ? schedules : schedules.slice(0, unlike)).at(-1)?.snapshot ?? first;
      if (unlike >= 0 || schedules.length === 0) break;
    }
    return Math.max(saved, Date.parse(first.updated_at));
  }
}
