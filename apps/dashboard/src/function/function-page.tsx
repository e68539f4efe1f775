import type { VNode } from 'preact';
import { hasCode } from '../api/client';
import { getHistory, getStatistics } from '../api/functions';
import type { FunctionSnapshot, FunctionVersion } from '../api/types';
import { useWindow } from '../charts/windows';
import { InvocationsTab } from '../invocations/invocations-tab';
import { RolledBackNotice } from '../rollout/rolled-back-notice';
import { RolloutCard } from '../rollout/rollout-card';
import { SourceTab } from '../source/source-tab';
import { functionLink, useAddress } from '../state/router';
import { type Pages, useLoad, usePages } from '../state/use-load';
import { Badge, VersionTag } from '../ui/badge';
import { PageHeading } from '../ui/layout';
import { Empty, Loaded } from '../ui/states';
import { FunctionActions, FunctionDialogs } from './actions';
import { CallTab } from './call-tab';
import type { FunctionDetails } from './details';
import { DeletedNotice, FailingNotice } from './diagnosis';
import { isFailing, suspectChange } from './health';
import { HistoryTab } from './history-tab';
import { SettingsTab } from './settings-tab';
import { SignatureNotice } from './signature-notice';
import { TrafficTab } from './traffic-tab';

const TABS = {
  '': 'Overview',
  history: 'History',
  source: 'Source',
  invocations: 'Invocations',
  call: 'Call',
  settings: 'Settings',
};

function KnownFunction({
  current,
  pages,
}: {
  current: FunctionSnapshot;
  pages: Pages<FunctionVersion>;
}): VNode {
  const { name } = current;
  const { segments, query } = useAddress();
  const window = useWindow();
  const statistics = useLoad(() => getStatistics([name], window), [window], 'poll');
  const history = pages.data ?? [];
  const stats = statistics.data?.functions[0];
  const failing = isFailing(current, stats);
  const suspicion = stats && failing ? suspectChange(history, stats) : undefined;
  const details: FunctionDetails = { current, history, pages, stats, failing, suspicion };

  const tabs = Object.entries(TABS).filter(([key]) => key !== 'call' || !current.is_deleted);
  const tab = tabs.find(([key]) => key === segments[2])?.[0] ?? '';
  const tags = (
    <>
      <VersionTag version={current.version} />
      <Badge state={current.is_deleted ? 'deleted' : failing ? 'failing' : current.status} />
      {current.config.public && !current.is_deleted && <Badge state="public" />}
    </>
  );
  return (
    <>
      <PageHeading title={name} tags={tags} about={current.description}>
        <FunctionActions current={current} />
      </PageHeading>
      {current.rollout && <RolloutCard name={name} rollout={current.rollout} />}
      <RolledBackNotice latest={history[0]} />
      {failing && !current.rollout && <FailingNotice details={details} />}
      {stats && !current.is_deleted && <SignatureNotice stats={stats} window={window} />}
      {current.is_deleted && <DeletedNotice details={details} />}
      <nav class="tabs" aria-label="Function">
        {tabs.map(([key, title]) => (
          <a
            key={key}
            href={functionLink(name, key, { window: query.window })}
            aria-current={key === tab ? 'page' : undefined}
          >
            {title}
          </a>
        ))}
      </nav>
      {tab === '' && <TrafficTab details={details} statistics={statistics} />}
      {tab === 'history' && <HistoryTab details={details} />}
      {tab === 'source' && <SourceTab current={current} />}
      {tab === 'invocations' && <InvocationsTab details={details} />}
      {tab === 'call' && <CallTab current={current} />}
      {tab === 'settings' && <SettingsTab current={current} />}
      <FunctionDialogs details={details} />
    </>
  );
}

/** Reads the function from its history, so that a deleted function has a page too. */
export function FunctionPage({ name }: { name: string }): VNode {
  const pages = usePages((cursor) => getHistory(name, cursor), [name], 'change');
  if (hasCode(pages.error, 'FUNCTION_NOT_FOUND')) {
    return (
      <Empty title={`No function is named ${name}`}>
        <a href="#/">See all functions</a>
      </Empty>
    );
  }
  return (
    <Loaded from={pages}>
      {([latest]) =>
        latest && <KnownFunction current={{ ...latest.snapshot, version: latest.version }} pages={pages} />
      }
    </Loaded>
  );
}
