import { AnnalError, invalid } from '#base/errors';
import { isSameJson } from '#base/json';
import { checkExpectedVersion, type Decision } from '#platform/versioning/domain';
import {
  type Definition,
  definitionOf,
  FUNCTION_KIND,
  type FunctionState,
  type FunctionVersion,
  secretsOf,
} from '../definition';
import { requireExisting } from '../guards';
import type { Outcomes, Rollout, RolloutRequest } from './rollout';

/** These apply before a version is chosen, so the two cannot differ in them. */
const SHARED_CONFIG = ['public', 'cors', 'rate_limit', 'ordered'] as const;

export interface RolloutStart extends RolloutRequest {
  now: number;
  earlier: Outcomes;
}

export type RolloutStep = { to: 'share'; percent: number } | { to: 'finish' } | { to: 'roll_back' };

function firstSharedChange(before: Definition, after: Definition): string | undefined {
  const differs = (pick: (definition: Definition) => unknown): boolean =>
    !isSameJson(pick(before) ?? null, pick(after) ?? null);
  if (differs(({ trigger }) => trigger)) return 'trigger';
  if (before.status !== after.status) return 'status';
  const key = SHARED_CONFIG.find((shared) => differs(({ config }) => config[shared]));
  if (key) return `config.${key}`;
  const secrets = secretsOf(after);
  return [...secretsOf(before)].find(([path, value]) => (secrets.get(path) ?? value) !== value)?.[0];
}

function watchFrom(now: number, ms: number): Pick<Rollout, 'started_at' | 'ends_at'> {
  return { started_at: new Date(now).toISOString(), ends_at: new Date(now + ms).toISOString() };
}

function inProgress({ name }: FunctionState, { version, percent }: Rollout): AnnalError {
  return new AnnalError(
    'ROLLOUT_IN_PROGRESS',
    `Version ${version} of "${name}" is being rolled out, at ${percent}%. Finish that or roll it back first.`,
  );
}

/** Makes an update begin a rollout, or fits it into the one under way. `current` has open secrets. */
export function withRollout(
  current: FunctionState,
  update: Decision<Definition>,
  start: RolloutStart | undefined,
): Decision<Definition> {
  if (current.rollout) {
    if (start || update.changeType !== 'status_change') throw inProgress(current, current.rollout);
    return { ...update, content: { ...update.content, rollout: current.rollout } };
  }
  if (!start) return update;

  const shared = firstSharedChange(current, update.content);
  if (shared)
    throw invalid(
      shared,
      'cannot change in a rollout, since both versions share it; change it on its own first',
    );
  const rollout: Rollout = {
    version: current.version + 1,
    baseline_version: current.version,
    percent: start.percent,
    min_calls: start.min_calls,
    ...watchFrom(start.now, start.watch * 1000),
    earlier: start.earlier,
  };
  return { ...update, content: { ...update.content, rollout }, notes: { rollout_step: 'started' } };
}

/** A decision that is stored later than it was made, as after a replay, still gives its rollout the whole watch. */
export function storedAt(decision: Decision<Definition>, now: number): Decision<Definition> {
  const { content } = decision;
  if (!content.rollout || decision.changeType !== 'update') return decision;
  const watchMs = Date.parse(content.rollout.ends_at) - Date.parse(content.rollout.started_at);
  return {
    ...decision,
    content: { ...content, rollout: { ...content.rollout, ...watchFrom(now, watchMs) } },
  };
}

export function requireRollout({ name, rollout }: FunctionState): Rollout {
  if (rollout) return rollout;
  throw new AnnalError(
    'ROLLOUT_NOT_FOUND',
    `"${name}" has no rollout under way. Its history says how any ended.`,
  );
}

/** Secrets stay sealed, so a lost key stops no step. */
export async function decideRolloutStep(
  current: FunctionVersion | undefined,
  { name, expectedVersion, step }: { name: string; expectedVersion?: number; step: RolloutStep },
  load: (version: number) => Promise<FunctionState>,
): Promise<Decision<Definition> | undefined> {
  const { snapshot, version } = requireExisting(name, current);
  checkExpectedVersion(FUNCTION_KIND, expectedVersion, version);
  const rollout = requireRollout(snapshot);
  switch (step.to) {
    case 'share':
      if (step.percent === rollout.percent) return undefined;
      return {
        changeType: 'update',
        content: { ...definitionOf(snapshot), rollout: { ...rollout, percent: step.percent } },
        reason: `v${rollout.version} goes from ${rollout.percent}% to ${step.percent}%`,
        notes: { rollout_step: 'share_changed' },
      };
    case 'finish':
      return {
        changeType: 'update',
        content: definitionOf(snapshot),
        reason: `rollout of v${rollout.version} finished`,
        notes: { rollout_step: 'finished' },
      };
    case 'roll_back':
      return {
        changeType: 'rollback',
        content: { ...definitionOf(await load(rollout.baseline_version)), status: snapshot.status },
        reason: `rollout of v${rollout.version} rolled back`,
        rollbackTo: rollout.baseline_version,
        notes: { rollout_step: 'rolled_back' },
      };
  }
}
