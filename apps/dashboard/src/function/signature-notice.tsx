import type { VNode } from 'preact';
import type { FunctionStats } from '../api/types';
import { clock, day, plural } from '../ui/format';
import { Notice } from '../ui/states';

export function SignatureNotice({ stats, window }: { stats: FunctionStats; window: string }): VNode | null {
  const latest = stats.series.findLast((step) => step.invalid_signatures);
  if (!latest) return null;
  return (
    <Notice tone="warn">
      <strong>
        Refused {plural(stats.invalid_signatures, 'webhook')} for a bad signature in the last {window}
      </strong>
      <p>
        The latest came after {day(latest.time)}, {clock(latest.time)}. Check the secret and the scheme, and
        the sender’s clock.
      </p>
    </Notice>
  );
}
