import type { VNode } from 'preact';
import type { Statistics } from '../api/types';
import { TrafficChart } from '../charts/traffic-chart';
import { WindowPicker } from '../charts/windows';
import { functionLink } from '../state/router';
import type { Loading } from '../state/use-load';
import { Card } from '../ui/layout';
import { Loaded } from '../ui/states';
import type { FunctionDetails } from './details';
import { FunctionTimeline } from './function-timeline';

const LATEST_VERSIONS = 4;

export function TrafficTab({
  details,
  statistics,
}: {
  details: FunctionDetails;
  statistics: Loading<Statistics | undefined>;
}): VNode {
  const { current, history, stats, suspicion } = details;
  return (
    <div class="columns wide-first">
      <Card title="Traffic" tools={<WindowPicker />}>
        <Loaded from={statistics}>
          {(loaded) =>
            loaded &&
            stats && (
              <TrafficChart
                stats={stats}
                stepMs={loaded.step_seconds * 1000}
                history={history}
                suspect={suspicion?.firstBad.version}
              />
            )
          }
        </Loaded>
      </Card>
      <Card title="Latest versions" tools={<a href={functionLink(current.name, 'history')}>All versions</a>}>
        <FunctionTimeline details={details} entries={history.slice(0, LATEST_VERSIONS)} />
      </Card>
    </div>
  );
}
