import { Injectable } from '@nestjs/common';
import { inGroups } from '#base/async';
import { codeOf } from '#base/errors';
import { Logger } from '#base/logging';
import { FunctionRegistry, type FunctionState, ROLLOUT_ACTOR, Rollouts } from '#features/functions';
import { RolloutEvidence } from '#features/invocation-log';
import { verdictOn } from './domain/verdict';

const SIGN_OF_LIFE_MS = 1500;

/** Ends rollouts. Every worker judges each one, and the append at an expected version lets only one of them act. */
@Injectable()
export class Judge {
  private readonly markedAt = new WeakMap<FunctionState, number>();

  constructor(
    private readonly registry: FunctionRegistry,
    private readonly evidence: RolloutEvidence,
    private readonly rollouts: Rollouts,
    private readonly logger: Logger,
  ) {}

  async judgeAll(): Promise<void> {
    // One that cannot be judged must not keep the others waiting.
    const errors: unknown[] = [];
    await inGroups(this.registry.inRollout(), (state) =>
      this.judge(state).catch((error: unknown) => void errors.push(error)),
    );
    if (errors.length > 0) throw errors[0];
  }

  async forgetEnded(signal: AbortSignal): Promise<void> {
    await this.registry.whenLoaded();
    await this.evidence.sweep((id, version) => {
      const latest = this.registry.withId(id);
      return !!latest && latest.version > version && latest.rollout?.version !== version;
    }, signal);
  }

  private async judge(state: FunctionState): Promise<void> {
    const { id, environment_id, name, version, rollout } = state;
    if (!rollout) return;
    const now = Date.now();
    const verdict = verdictOn(rollout, await this.evidence.of(id, rollout.version), now);
    if (!verdict) {
      if (now - (this.markedAt.get(state) ?? 0) < SIGN_OF_LIFE_MS) return;
      await this.evidence.markJudged(id, rollout.version, now);
      this.markedAt.set(state, now);
      return;
    }
    const { to, reason } = verdict;
    try {
      await this.rollouts.step(
        environment_id,
        name,
        { to },
        { actor: ROLLOUT_ACTOR, reason, expectedVersion: version },
      );
    } catch (error) {
      // Another worker, or someone, got there first.
      if (codeOf(error) === 'VERSION_CONFLICT' || codeOf(error) === 'FUNCTION_NOT_FOUND') return;
      throw error;
    }
    const facts = { function: name, environment: environment_id, reason };
    if (to === 'roll_back') this.logger.warn(facts, 'A rollout was rolled back');
    else this.logger.info(facts, 'A rollout has finished');
  }
}
