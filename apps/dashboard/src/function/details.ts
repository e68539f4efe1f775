import type { FunctionSnapshot, FunctionStats, FunctionVersion } from '../api/types';
import type { Pages } from '../state/use-load';
import type { Suspicion } from './health';

/** What every part of a function's page knows. */
export interface FunctionDetails {
  current: FunctionSnapshot;
  /** Newest first, as far as `pages` has read. */
  history: FunctionVersion[];
  pages: Pages<FunctionVersion>;
  stats?: FunctionStats;
  failing: boolean;
  suspicion?: Suspicion;
}
