import { Injectable, type OnApplicationShutdown, type OnModuleInit } from '@nestjs/common';
import type { BackgroundTasks } from '#base/async';
import { messageOf } from '#base/errors';
import { backgroundTasks, Logger } from '#base/logging';
import { type Evidence, type FunctionState, type Side, sideOf, totalOf } from '#features/functions/domain';
import { RowStore } from '#storage/row-store';
import { SharedCounters } from '../shared-counters';
import { receiptsTable } from '../tables';
import { FirstCalls } from './first-calls';
import { mergeEvidence } from './rollout-evidence';
import { evidenceTable, judgedTable, ROLLOUT_TABLES, rolloutKey } from './tables';

const FLUSH_MS = 250;

/** Where a version's calls are counted. */
interface Place {
  key: string;
  percent: number;
  side: Side;
}

/** Counts this process's calls and failures on both sides of each rollout. */
@Injectable()
export class RolloutCounts implements OnModuleInit, OnApplicationShutdown {
  private readonly counters: SharedCounters<{ shares: Evidence }>;
  private readonly firstCalls: FirstCalls<{ place: Place; hasFailed: boolean }>;
  private readonly places = new WeakMap<FunctionState, Place>();
  private readonly background: BackgroundTasks;

  constructor(
    private readonly records: RowStore,
    private readonly logger: Logger,
  ) {
    this.counters = new SharedCounters(records, {
      table: evidenceTable,
      sum: (a, b) => ({ shares: mergeEvidence([a.shares, b.shares]) }),
    });
    this.firstCalls = new FirstCalls(records);
    this.background = backgroundTasks(logger);
  }

  async onModuleInit(): Promise<void> {
    await this.records.create([...ROLLOUT_TABLES, judgedTable, receiptsTable]);
    this.background.repeat('write the counts of rollouts', FLUSH_MS, () => this.flush());
  }

  async onApplicationShutdown(): Promise<void> {
    await this.background.stop();
    await this.flush().catch((error: unknown) =>
      this.logger.warn({ error: messageOf(error) }, 'Counts of rollouts were lost at shutdown'),
    );
  }

  /** `state` is the version that ran. It counts for nothing unless it is part of a rollout. */
  add(state: FunctionState, hasFailed: boolean, affinity: number | undefined): void {
    const place = this.places.get(state) ?? this.placeOf(state);
    if (!place) return;
    if (affinity === undefined) this.count(place, hasFailed);
    else this.firstCalls.offer(`${place.key}:${affinity}`, { place, hasFailed });
  }

  private placeOf(state: FunctionState): Place | undefined {
    const side = sideOf(state);
    if (!state.rollout || !side) return undefined;
    const place = { key: rolloutKey(state.id, state.rollout.version), percent: state.rollout.percent, side };
    this.places.set(state, place);
    return place;
  }

  private count({ key, percent, side }: Place, hasFailed: boolean): void {
    const { shares } = this.counters.increment(key, { shares: {} });
    const outcomes = (shares[percent] ??= totalOf([]))[side];
    outcomes.calls++;
    if (hasFailed) outcomes.failures++;
  }

  private async flush(): Promise<void> {
    for (const { place, hasFailed } of await this.firstCalls.settle()) this.count(place, hasFailed);
    // A second round stores what lost a race. Calls keep coming, so waiting for none to be left would never end.
    for (let round = 0; round < 2 && this.counters.waiting > 0; round++) {
      await this.records.write(await this.counters.prepare());
      await this.counters.confirm();
    }
  }
}
