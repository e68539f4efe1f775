import { JsonText, jsonText } from '#base/json';
import type { ReplayResult, Report } from './report';

const MIB = 1024 * 1024;
/** For each finding, so that no number of calls that are the same can crowd out one that failed. */
const ROOM = { whole: 2 * MIB, abridged: MIB };
const MAX_SKIPPED = 10_000;
const ABRIDGED_MESSAGE_LENGTH = 200;

/** An outcome, with the calls that were fixed apart from the other changed ones. */
export type Finding = ReplayResult['outcome'] | 'fixed';

/** A result as JSON text, in both of the forms that a report may have room for. */
export interface WrittenResult {
  id: string;
  finding: Finding;
  hasOtherEffects: boolean;
  whole: string;
  abridged: string;
}

type Side = ReplayResult['recorded'];

function abridgedSide({ status, status_code, output, error_code, error_message }: Side): Side {
  return {
    status,
    status_code,
    output: output && '',
    truncated: output ? true : undefined,
    error_code,
    error_message: error_message?.slice(0, ABRIDGED_MESSAGE_LENGTH).toWellFormed(),
  };
}

function abridged(result: ReplayResult): ReplayResult {
  const { invocation_id, function_version, outcome, fixed, recorded, replayed, divergences } = result;
  return {
    invocation_id,
    function_version,
    outcome,
    fixed,
    recorded: abridgedSide(recorded),
    replayed: abridgedSide(replayed),
    divergences: divergences.slice(0, 1).map(({ kind, method, url }) => ({ kind, method, url })),
    missing_requests: result.missing_requests?.slice(0, 1).map(({ method, url }) => ({ method, url })),
    abridged: true,
  };
}

export function writeResult(result: ReplayResult): WrittenResult {
  return {
    id: result.invocation_id,
    finding: result.fixed ? 'fixed' : result.outcome,
    hasOtherEffects: result.divergences.length > 0 || result.missing_requests !== undefined,
    whole: jsonText(result),
    abridged: jsonText(abridged(result)),
  };
}

/** Gathers a report of bounded size. Its counts are of all results, however few of them it shows. */
export class ReportBuilder {
  private readonly ids: Record<Finding, string[]> = { same: [], changed: [], fixed: [], failed: [] };
  private readonly room = {
    same: { ...ROOM },
    changed: { ...ROOM },
    fixed: { ...ROOM },
    failed: { ...ROOM },
  };
  private readonly results: string[] = [];
  readonly skipped: Report['skipped'] = [];
  private effectsChanged = 0;
  private effectsIgnored = 0;
  private omitted = 0;

  get replayed(): number {
    return Object.values(this.ids).reduce((sum, ids) => sum + ids.length, 0);
  }

  add(result: WrittenResult): void {
    const { id, finding, hasOtherEffects } = result;
    this.ids[finding].push(id);
    if (hasOtherEffects) this.effectsChanged++;
    if (hasOtherEffects && finding === 'same') this.effectsIgnored++;
    const room = this.room[finding];
    const form = room.whole > 0 ? 'whole' : 'abridged';
    if (room[form] > 0) {
      room[form] -= Buffer.byteLength(result[form]);
      this.results.push(result[form]);
    } else this.omitted++;
  }

  skip(invocation_id: string, reason: string): void {
    if (this.skipped.length < MAX_SKIPPED) this.skipped.push({ invocation_id, reason });
    else this.omitted++;
  }

  idsOf(finding: Finding): readonly string[] {
    return this.ids[finding];
  }

  report(): Report {
    const { same, changed, fixed, failed } = this.ids;
    return {
      replayed: this.replayed,
      same: same.length,
      changed: changed.length + fixed.length,
      failed: failed.length,
      fixed: fixed.length,
      effects_changed: this.effectsChanged,
      effects_ignored: this.effectsIgnored,
      results: new JsonText(`[${this.results.join(',')}]`),
      skipped: this.skipped,
      omitted: this.omitted || undefined,
    };
  }
}
