import type { DeployedFunction, FunctionStats, Statistics } from '../api/types';

export interface OverviewRow {
  deployed: DeployedFunction;
  stats?: FunctionStats;
  failing: boolean;
}

/** Every function with its figures. */
export interface Overview {
  rows: OverviewRow[];
  statistics?: Statistics;
}
