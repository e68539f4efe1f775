import { PROJECTIONS } from '#host/service';
import { adopt } from '#platform/installation';
import type { Settings } from '#platform/settings';
import { Generations, rebuild } from '#storage/read-model';
import type { Progress } from './progress';
import { withInstallation, withStores } from './stores';

/** Gives the number of events projected. `adopt` first pairs the row store with a log that it did not start with. */
export async function rebuildReadModel(
  settings: Settings,
  options: { adopt?: boolean },
  progress: Progress,
): Promise<number> {
  if (options.adopt) await withStores(settings, ({ log, records }) => adopt(log, records));
  return withInstallation(settings, ({ log, readRows }, id) =>
    rebuild(log, new Generations(readRows, PROJECTIONS, id), (done, total) =>
      progress('events', done, total),
    ),
  );
}
