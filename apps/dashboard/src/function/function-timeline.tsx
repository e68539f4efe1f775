import type { VNode } from 'preact';
import type { FunctionVersion } from '../api/types';
import { RollbackButton } from '../rollback/rollback-button';
import { functionLink, useAddress } from '../state/router';
import { count, percent, plural } from '../ui/format';
import { Timeline } from '../versions/timeline';
import type { FunctionDetails } from './details';
import { isRollbackTarget, withoutRecovered } from './health';

interface Props {
  details: FunctionDetails;
  entries: FunctionVersion[];
  selected?: number;
}

export function FunctionTimeline({
  details: { current, stats, suspicion },
  entries,
  selected,
}: Props): VNode {
  const { window } = useAddress().query;
  const extras = (entry: FunctionVersion): VNode => {
    const figures = stats?.versions.find(({ version }) => version === entry.version);
    return (
      <>
        {figures && (
          <small>
            {plural(figures.invocations, 'call')},{' '}
            {figures.errors ? (
              <span class={withoutRecovered(figures).errors ? 'bad' : undefined}>
                {percent(figures.errors, figures.invocations)} failed
                {!!figures.recovered_errors && `, ${count(figures.recovered_errors)} made good`}
              </span>
            ) : (
              'no errors'
            )}
          </small>
        )}
        {entry.version !== current.version && isRollbackTarget(entry) && (
          <RollbackButton target={entry.version} look="small" verb={current.is_deleted && 'Restore'} />
        )}
      </>
    );
  };
  return (
    <Timeline
      entries={entries}
      selected={selected}
      suspect={suspicion?.firstBad.version}
      linkTo={({ version }) => functionLink(current.name, 'history', { window, to: version })}
      extras={extras}
    />
  );
}
