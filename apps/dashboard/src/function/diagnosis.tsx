import type { VNode } from 'preact';
import { listInvocations } from '../api/functions';
import type { ListedInvocation } from '../api/types';
import { RollbackButton } from '../rollback/rollback-button';
import { functionLink, useAddress } from '../state/router';
import { useLoad } from '../state/use-load';
import { percent } from '../ui/format';
import { Notice } from '../ui/states';
import { Time } from '../ui/time';
import { changeVerb } from '../versions/change-text';
import type { FunctionDetails } from './details';
import { isRollbackTarget } from './health';

async function latestFailure(name: string): Promise<ListedInvocation | undefined> {
  const pages = await Promise.all(
    ['error', 'timeout'].map((status) => listInvocations(name, { status, limit: 1 })),
  );
  return pages.flatMap(({ items }) => items).sort((a, b) => b.timestamp.localeCompare(a.timestamp))[0];
}

/** Names the change that the errors began with, and offers the way back. */
export function FailingNotice({
  details: { current, stats, suspicion },
}: {
  details: FunctionDetails;
}): VNode {
  const { name } = current;
  const { window } = useAddress().query;
  const failure = useLoad(() => latestFailure(name), [name], 'change').data;
  const share = (wanted: number): string | undefined => {
    const figures = stats?.versions.find(({ version }) => version === wanted);
    return figures && percent(figures.errors, figures.invocations);
  };
  const example = failure && (
    <a
      class="clipped failure"
      href={functionLink(name, 'invocations', { window, status: failure.status, id: failure.id })}
    >
      {failure.error_message ?? failure.status}
    </a>
  );
  if (!suspicion) {
    return (
      <Notice tone="bad">
        <strong>Recent calls are failing</strong>
        <p>
          The errors do not begin with a change in this window. Try a longer one, or look at what the function
          depends on.
        </p>
        {example}
      </Notice>
    );
  }
  const { firstBad, lastGood } = suspicion;
  const before = share(lastGood.version);
  const actions = (
    <>
      <a
        class="button"
        href={functionLink(name, 'history', { window, from: lastGood.version, to: firstBad.version })}
      >
        See what changed
      </a>
      <RollbackButton target={lastGood.version} look="primary" />
    </>
  );
  return (
    <Notice tone="bad" actions={actions} ticking>
      <strong>
        Failing since v{firstBad.version}: {share(firstBad.version)} of its calls failed
        {before && `, against ${before} on v${lastGood.version}`}
      </strong>
      <p class="clipped">
        {changeVerb(firstBad)} by <bdi>{firstBad.actor_id}</bdi>, <Time at={firstBad.recorded_at} />
        {firstBad.change_reason && (
          <>
            : “<bdi>{firstBad.change_reason}</bdi>”
          </>
        )}
      </p>
      {example}
    </Notice>
  );
}

export function DeletedNotice({ details: { history } }: { details: FunctionDetails }): VNode {
  const target = history.find(isRollbackTarget);
  return (
    <Notice
      tone="warn"
      actions={target && <RollbackButton target={target.version} verb="Restore" look="primary" />}
    >
      <strong>This function is deleted</strong>
      <p>It takes no calls. Its history is kept, and an admin can restore it.</p>
    </Notice>
  );
}
