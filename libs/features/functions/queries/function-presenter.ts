import { Injectable } from '@nestjs/common';
import { takeTurn, withDeadline } from '#base/async';
import { runsAfter } from '#base/cron';
import { InvocationCounts, type Usage } from '#features/invocation-log';
import type { FunctionState, FunctionVersion } from '../domain/definition';
import { triggerAs } from '../domain/triggers/trigger';
import { FunctionHistory } from '../function-history';
import { FunctionRegistry } from '../function-registry';
import { RolloutReports } from '../rollouts/rollout-reports';
import {
  type EntryView,
  entryView,
  type FunctionView,
  masked,
  type ShowSecrets,
  snapshotView,
} from '../views';

const NEXT_RUNS = 3;
const USAGE_WAIT_MS = 1000;

/** Makes replies of function states, with what the log does not hold: usage and coming runs. */
@Injectable()
export class FunctionPresenter {
  constructor(
    private readonly history: FunctionHistory,
    private readonly counts: InvocationCounts,
    private readonly registry: FunctionRegistry,
    private readonly rollouts: RolloutReports,
  ) {}

  async entry(version: FunctionVersion, reveal?: boolean): Promise<EntryView> {
    return entryView(version, await this.secretsOf(version.snapshot, reveal));
  }

  async many(states: FunctionState[]): Promise<FunctionView[]> {
    const usage = await this.counts.of(states);
    const views: FunctionView[] = [];
    for (const [index, state] of states.entries()) {
      // Coming runs and thousands of variables are slow to work out.
      await takeTurn();
      views.push(await this.withWarnings(state, this.view(state, usage[index])));
    }
    return views;
  }

  async one(state: FunctionState, reveal?: boolean): Promise<FunctionView> {
    const [usage] = await this.counts.of([state]);
    return this.withWarnings(state, this.view(state, usage, await this.secretsOf(state, reveal)));
  }

  /** A write has succeeded once it is in the log, so counts that cannot be read fall back to the last ones seen. */
  afterWrite(state: FunctionState): Promise<FunctionView> {
    return withDeadline(this.one(state), USAGE_WAIT_MS, () => new Error('Counts are late')).catch(() =>
      this.view(state, this.counts.lastSeen(state)),
    );
  }

  private async secretsOf(state: FunctionState, reveal: boolean | undefined): Promise<ShowSecrets> {
    if (!reveal) return masked;
    const opened = await this.history.openInTurns(state);
    return () => opened;
  }

  private async withWarnings(
    { id, version, rollout }: FunctionState,
    view: FunctionView,
  ): Promise<FunctionView> {
    // A list as of a past time has rollouts that are long over.
    if (!rollout || version < (this.registry.withId(id)?.version ?? 0)) return view;
    const { warnings } = await this.rollouts.standing(id, rollout);
    return warnings.length > 0 ? { ...view, rollout_warnings: warnings } : view;
  }

  private view(state: FunctionState, usage: Usage | undefined, show: ShowSecrets = masked): FunctionView {
    const schedule = triggerAs('Schedule', state.trigger);
    const nextRuns = schedule && runsAfter(schedule.cron, schedule.timezone, new Date(), NEXT_RUNS);
    const snapshot = snapshotView(state, show);
    return {
      ...snapshot,
      rollout: snapshot.rollout ?? null,
      invocation_count: usage?.count ?? 0,
      last_invocation: usage?.last ?? null,
      next_runs: nextRuns?.map((time) => time.toISOString()),
    };
  }
}
