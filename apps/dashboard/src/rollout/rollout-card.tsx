import type { VNode } from 'preact';
import { getRollout } from '../api/rollouts';
import type { Rollout, RolloutReport } from '../api/types';
import { functionLink, setQuery } from '../state/router';
import { can } from '../state/session';
import { useLoad } from '../state/use-load';
import { VersionTag } from '../ui/badge';
import { count, duration, NOTHING, percent, plural } from '../ui/format';
import { Icon } from '../ui/icon';
import { Card } from '../ui/layout';
import { Notice, Problem } from '../ui/states';
import { Time } from '../ui/time';

interface SideProps {
  title: string;
  version: number;
  share: number;
  figures?: RolloutReport['canary'];
}

function Side({ title, version, share, figures }: SideProps): VNode {
  const shown = {
    Calls: figures && count(figures.calls),
    Failed: figures && count(figures.failures),
    'Failure rate': figures && percent(figures.failures, figures.calls),
    p95: figures && duration(figures.p95_ms),
  };
  return (
    <section aria-label={title}>
      <div class="row">
        <VersionTag version={version} /> <h3>{title}</h3> <span class="muted">{share}% of calls</span>
      </div>
      <dl>
        {Object.entries(shown).map(([name, value]) => (
          <div key={name}>
            <dt>{name}</dt>
            <dd class={name === 'Failure rate' && figures?.failures ? 'bad' : undefined}>
              {value ?? NOTHING}
            </dd>
          </div>
        ))}
      </dl>
    </section>
  );
}

function Outlook({ rollout, calls }: { rollout: Rollout; calls?: number }): VNode {
  const { version, ends_at, min_calls } = rollout;
  const missing = min_calls - (calls ?? min_calls);
  return (
    <span>
      The watch {Date.parse(ends_at) > Date.now() ? 'ends' : 'ended'} <Time at={ends_at} />.
      {missing > 0 && ` To finish, v${version} needs ${plural(missing, 'more call')}.`} It is rolled back if
      it fails clearly more often than the baseline.
    </span>
  );
}

/** Both versions side by side, with the ways to end the rollout. */
export function RolloutCard({ name, rollout }: { name: string; rollout: Rollout }): VNode {
  const { version, baseline_version, percent: share } = rollout;
  const { data: report, error, reload } = useLoad(() => getRollout(name), [name, version], 'poll');
  const tools = can('functions.write') && (
    <>
      <button onClick={() => setQuery({ dialog: 'share' })}>Change share</button>
      <button onClick={() => setQuery({ dialog: 'roll-back' })}>
        <Icon name="undo" /> Roll back
      </button>
      <button class="primary" onClick={() => setQuery({ dialog: 'finish' })}>
        Finish
      </button>
    </>
  );
  return (
    <Card title="Rollout" tools={tools}>
      <Problem error={error} retry={reload} />
      {report?.warnings.map((warning) => (
        <Notice key={warning} tone="warn">
          {warning}
        </Notice>
      ))}
      <div class="rollout">
        <progress max={100} value={share} aria-label={`The share of v${version}`} />
        <Side title="New" version={version} share={share} figures={report?.canary} />
        <Side title="Baseline" version={baseline_version} share={100 - share} figures={report?.baseline} />
      </div>
      <footer>
        <Outlook rollout={rollout} calls={report?.canary.calls} />{' '}
        <a href={functionLink(name, 'history', { from: baseline_version, to: version })}>See what changed</a>
      </footer>
    </Card>
  );
}
