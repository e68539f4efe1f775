import type { DeployedFunction, FunctionStats, Statistics } from '../api/types';

export interface FleetRow {
  deployed: DeployedFunction;
  stats?: FunctionStats;
  failing: boolean;
}

/** Every function with its figures. */
export interface Fleet {
  rows: FleetRow[];
  statistics?: Statistics;
}
