import { Injectable } from '@nestjs/common';
import { InvocationStats, RolloutEvidence } from '#features/invocation-log';
import { type Comparison, type Rollout, totalOf } from '../domain/rollout/rollout';
import { isJudged, warningsOf } from '../domain/rollout/warning';
import { type RolloutReport, rolloutView } from './views';

export type Standing = Comparison & Pick<RolloutReport, 'is_judged' | 'warnings'>;

/** Says how a rollout is going, from what the log does not hold. */
@Injectable()
export class RolloutReports {
  constructor(
    private readonly evidence: RolloutEvidence,
    private readonly stats: InvocationStats,
  ) {}

  async standing(functionId: string, rollout: Rollout): Promise<Standing> {
    const [evidence, judgedAt] = await Promise.all([
      this.evidence.of(functionId, rollout.version),
      this.evidence.judgedAt(functionId, rollout.version),
    ]);
    const total = totalOf(Object.values(evidence));
    const is_judged = isJudged(rollout, judgedAt, Date.now());
    return { ...total, is_judged, warnings: warningsOf(rollout, total, is_judged) };
  }

  async report(functionId: string, rollout: Rollout): Promise<RolloutReport> {
    const standing = await this.standing(functionId, rollout);
    const { versions } = await this.stats.of(functionId, '1h', Date.now(), 2);
    const latencyOf = (wanted: number): { p50_ms: number | null; p95_ms: number | null } => {
      const { p50_ms = null, p95_ms = null } = versions.find(({ version }) => version === wanted) ?? {};
      return { p50_ms, p95_ms };
    };
    return {
      ...rolloutView(rollout),
      started_at: rollout.started_at,
      ...standing,
      canary: { ...standing.canary, ...latencyOf(rollout.version) },
      baseline: { ...standing.baseline, ...latencyOf(rollout.baseline_version) },
      earlier: rollout.earlier,
    };
  }
}
