import { Injectable } from '@nestjs/common';
import { InvocationLog, InvocationStats } from '#features/invocation-log';
import type { Author } from '#platform/versioning';
import { FunctionWriter } from '../commands/function-writer';
import type { FunctionState, FunctionVersion } from '../domain/definition';
import { decideRolloutStep, type RolloutStart, type RolloutStep } from '../domain/rollout/decide';
import { type Outcomes, type RolloutRequest, sumOf } from '../domain/rollout/rollout';
import { versionsLike } from '../domain/rollout/versions-like';
import { FunctionHistory } from '../function-history';
import { FunctionNames } from '../function-names';

const RECORD_WAIT_MS = 1000;
/** The shortest of these in which the baseline had enough calls tells how it did. */
const EARLIER_WINDOWS = ['1h', '24h', '30d'] as const;
const ENOUGH_CALLS = 1000;
const RECENT_VERSIONS = 20;

type EndObserver = (state: FunctionState, to: 'finish' | 'roll_back', author: Author) => void;

/** Prepares rollouts and takes their steps, for the API and for a worker's judge alike. */
@Injectable()
export class Rollouts {
  private observer?: EndObserver;

  constructor(
    private readonly names: FunctionNames,
    private readonly history: FunctionHistory,
    private readonly writer: FunctionWriter,
    private readonly log: InvocationLog,
    private readonly stats: InvocationStats,
  ) {}

  /** Hears of each rollout that this process ends. */
  observe(observer: EndObserver): void {
    this.observer = observer;
  }

  /** What the rules need in order to begin a rollout on top of `current`. A new function has none. */
  async startOn(
    current: FunctionVersion | undefined,
    request: RolloutRequest | undefined,
  ): Promise<RolloutStart | undefined> {
    if (!request || !current || current.snapshot.is_deleted) return undefined;
    return { ...request, earlier: await this.earlierOutcomes(current), now: Date.now() };
  }

  async step(environment: string, name: string, step: RolloutStep, author: Author): Promise<FunctionVersion> {
    const key = await this.names.require(environment, name);
    const command = { name, step, expectedVersion: author.expectedVersion };
    const version = await this.writer.append(key, author, (current) =>
      decideRolloutStep(current, command, async (number) => (await this.history.at(key, number)).snapshot),
    );
    if (step.to !== 'share') this.observer?.(version.snapshot, step.to, author);
    return version;
  }

  private async earlierOutcomes({ snapshot }: FunctionVersion): Promise<Outcomes> {
    const { entries } = await this.history.history(snapshot, { limit: RECENT_VERSIONS });
    const alike = versionsLike(snapshot.version, entries);
    await this.log.flushed(RECORD_WAIT_MS);
    let outcomes = sumOf([]);
    for (const window of EARLIER_WINDOWS) {
      const { versions } = await this.stats.of(snapshot.id, window, Date.now(), RECENT_VERSIONS);
      const counted = versions.filter(({ version }) => alike.has(version));
      outcomes = sumOf(counted.map(({ invocations, errors }) => ({ calls: invocations, failures: errors })));
      if (outcomes.calls >= ENOUGH_CALLS) break;
    }
    return outcomes;
  }
}
