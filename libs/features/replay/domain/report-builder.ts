import type { ReplayResult, Report } from './report';

const MIB = 1024 * 1024;
/** For each outcome, so that no number of calls that are the same can crowd out one that failed. */
const ROOM = { whole: 2 * MIB, abridged: MIB };
const MAX_SKIPPED = 10_000;
const ABRIDGED_MESSAGE_LENGTH = 200;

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
  const { invocation_id, function_version, outcome, recorded, replayed, divergences } = result;
  return {
    invocation_id,
    function_version,
    outcome,
    recorded: abridgedSide(recorded),
    replayed: abridgedSide(replayed),
    divergences: divergences.slice(0, 1),
    abridged: true,
  };
}

/** Gathers a report of bounded size. Its counts are of all results, however few of them it shows. */
export class ReportBuilder {
  readonly report: Report = { replayed: 0, same: 0, changed: 0, failed: 0, results: [], skipped: [] };
  private readonly room = { same: { ...ROOM }, changed: { ...ROOM }, failed: { ...ROOM } };

  add(result: ReplayResult): void {
    this.report.replayed++;
    this.report[result.outcome]++;
    const room = this.room[result.outcome];
    const form = room.whole > 0 ? 'whole' : 'abridged';
    if (room[form] <= 0) return this.omit();
    const shown = form === 'whole' ? result : abridged(result);
    room[form] -= Buffer.byteLength(JSON.stringify(shown));
    this.report.results.push(shown);
  }

  skip(invocation_id: string, reason: string): void {
    if (this.report.skipped.length < MAX_SKIPPED) this.report.skipped.push({ invocation_id, reason });
    else this.omit();
  }

  private omit(): void {
    this.report.omitted = (this.report.omitted ?? 0) + 1;
  }
}
