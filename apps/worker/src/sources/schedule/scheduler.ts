import { setImmediate as nextTurn } from 'node:timers/promises';
import { Injectable } from '@nestjs/common';
import { inGroups, Wakeup } from '#base/async';
import { nextRun } from '#base/cron';
import { Cursors, type Firing, Intake, jsonPayload } from '#features/deliveries';
import {
  FunctionHistory,
  FunctionRegistry,
  type FunctionState,
  type ScheduleTrigger,
} from '#features/functions';
import { revisionOf } from '#storage/row-store';
import { activeSchedule, tickAlike, ticksDue } from './domain/ticks';

/** Timers do not follow the wall clock, so it is looked at this often. */
const LONGEST_WAIT_MS = 1000;
const HISTORY_PAGE = 20;

interface Entry {
  target: FunctionState;
  schedule: ScheduleTrigger;
  /** Ticks up to this time are dealt with. Unknown until it is first read. */
  through?: number;
  next: number;
}

const cursorKey = ({ id }: FunctionState): string => `schedule:${id}`;

function firingOf({ target, schedule }: Entry, tick: number, now: number): Firing {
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
export class Scheduler {
  private readonly entries = new Map<string, Entry>();
  private readonly changed = new Wakeup();
  private readonly startedAt = Math.floor(performance.timeOrigin);
  private earliest = 0;

  constructor(
    private readonly registry: FunctionRegistry,
    private readonly history: FunctionHistory,
    private readonly cursors: Cursors,
    private readonly intake: Intake,
  ) {
    registry.onChange((state) => this.track(state));
  }

  /** Fires the ticks that are due, or else waits a little. */
  async tick(signal: AbortSignal): Promise<void> {
    const now = Date.now();
    if (this.earliest > now) return this.changed.wait(Math.min(this.earliest - now, LONGEST_WAIT_MS), signal);
    // A pause that was acknowledged before a tick must stop it.
    await this.registry.catchUp();
    const due = [...this.entries.values()].filter(({ next }) => next <= now);
    await inGroups(due, async (entry) => {
      await nextTurn();
      if (!signal.aborted) await this.fire(entry, now);
    });
    this.earliest = Infinity;
    for (const { next } of this.entries.values()) this.earliest = Math.min(this.earliest, next);
  }

  private track(target: FunctionState): void {
    const schedule = activeSchedule(target);
    if (!schedule) return void this.entries.delete(target.id);
    this.entries.set(target.id, { target, schedule, next: 0 });
    this.earliest = 0;
    this.changed.notify();
  }

  private async fire(entry: Entry, now: number): Promise<void> {
    const { target, schedule } = entry;
    const through = (entry.through ??= await this.resumePoint(target));
    entry.next = nextRun(schedule.cron, schedule.timezone, through) ?? Infinity;
    if (entry.next > now) return;
    const ticks = ticksDue(schedule, { through, startedAt: this.startedAt, now });
    await this.intake.acceptAll(ticks.map((tick) => firingOf(entry, tick, Date.now())));
    await this.cursors.save({ key: cursorKey(target), revision: revisionOf(now), value: { through: now } });
    entry.through = now;
    entry.next = nextRun(schedule.cron, schedule.timezone, now) ?? Infinity;
  }

  /** The saved cursor, unless the schedule was deployed, changed or resumed after it. */
  private async resumePoint(target: FunctionState): Promise<number> {
    const saved = (await this.cursors.get<{ through: number }>(cursorKey(target)))?.through ?? 0;
    let first = target;
    while (Date.parse(first.updated_at) > saved && first.version > target.created_version) {
      const { entries } = await this.history.history(target.id, {
        from_version: first.version,
        limit: HISTORY_PAGE,
      });
      const unlike = entries.findIndex(({ snapshot }) => !tickAlike(snapshot, target));
      first = (unlike < 0 ? entries : entries.slice(0, unlike)).at(-1)?.snapshot ?? first;
      if (unlike >= 0 || entries.length === 0) break;
    }
    return Math.max(saved, Date.parse(first.updated_at));
  }
}
