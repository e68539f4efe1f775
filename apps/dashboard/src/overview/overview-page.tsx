import type { VNode } from 'preact';
import { listChanges } from '../api/audit';
import { listDeliveries } from '../api/deliveries';
import { allFunctions, getStatistics } from '../api/functions';
import { useWindow, WindowPicker } from '../charts/windows';
import { StalledSources } from '../deliveries/stalled-sources';
import { DeployDialog } from '../editing/deploy-dialog';
import { isFailing } from '../function/health';
import { setQuery, useAddress } from '../state/router';
import { can } from '../state/session';
import { useLoad } from '../state/use-load';
import { Icon } from '../ui/icon';
import { PageHeading } from '../ui/layout';
import { MissingRight } from '../ui/missing-right';
import { Loaded } from '../ui/states';
import { DeadLetters } from './dead-letters';
import { FunctionTable } from './function-table';
import type { Overview } from './overview';
import { RecentChanges } from './recent-changes';
import { Tiles } from './tiles';

async function readOverview(window: string): Promise<Overview> {
  const functions = await allFunctions();
  const statistics = await getStatistics(
    functions.map(({ name }) => name),
    window,
  );
  const byName = new Map(statistics?.functions.map((stats) => [stats.name, stats]));
  const rows = functions.map((deployed) => {
    const stats = byName.get(deployed.name);
    return { deployed, stats, failing: isFailing(deployed, stats) };
  });
  return { rows, statistics };
}

export function OverviewPage(): VNode {
  const window = useWindow();
  const { dialog } = useAddress().query;
  const overview = useLoad(() => readOverview(window), [window], 'poll');
  const dead = useLoad(() => listDeliveries({ state: 'dead', limit: 200 }), [], 'poll');
  const changes = useLoad(() => listChanges({ limit: 6 }), [], 'change');
  return (
    <>
      <PageHeading title="Functions">
        <WindowPicker />
        {can('functions.write') && (
          <button class="primary" onClick={() => setQuery({ dialog: 'deploy' })}>
            <Icon name="plus" /> Deploy
          </button>
        )}
        <MissingRight right="functions.write" to="deploy" />
      </PageHeading>
      <StalledSources />
      <Loaded from={overview}>
        {(loaded) => (
          <>
            {loaded.rows.length > 0 && <Tiles overview={loaded} dead={dead.data} window={window} />}
            <FunctionTable overview={loaded} />
          </>
        )}
      </Loaded>
      <div class="columns even">
        <RecentChanges changes={changes} />
        <DeadLetters dead={dead} />
      </div>
      {dialog === 'deploy' && can('functions.write') && <DeployDialog />}
    </>
  );
}
