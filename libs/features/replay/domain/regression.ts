import { AnnalError } from '#base/errors';
import type { Finding, ReportBuilder } from './report-builder';

const MAX_NAMED = 5;

export interface Strictness {
  /** Whether a changed outcome is a regression. */
  strict: boolean;
  /** Except where an error became a success. */
  allowFixed: boolean;
}

function adviceOn(fixed: number): string {
  const calls = fixed === 1 ? 'was an error and now succeeds' : 'were errors and now succeed';
  return `. ${fixed} of the changed ${calls}, which allow_fixed=true (--allow-fixed) accepts.`;
}

/** Refuses an upload on which a recorded call failed or, if `strict`, changed. */
export function checkNoRegression(builder: ReportBuilder, { strict, allowFixed }: Strictness): void {
  const refusesFixed = strict && !allowFixed;
  const refused: Finding[] = ['failed'];
  if (strict) refused.push('changed');
  if (refusesFixed) refused.push('fixed');
  const ids = refused.flatMap((finding) => builder.idsOf(finding));
  if (ids.length === 0) return;

  const report = builder.report();
  const { replayed, changed, failed, fixed } = report;
  const named = ids.slice(0, MAX_NAMED).join(', ') + (ids.length > MAX_NAMED ? ' and more' : '');
  let counts = `${failed} failed`;
  if (strict) counts += ` and ${refusesFixed ? changed : changed - fixed} changed`;
  throw new AnnalError(
    'REPLAY_REGRESSION',
    `Of ${replayed} recorded invocations, ${counts} on this upload, so no version was added: ${named}${refusesFixed && fixed > 0 ? adviceOn(fixed) : ''}`,
    report,
  );
}
