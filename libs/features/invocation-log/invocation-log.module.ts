import { Module } from '@nestjs/common';
import { InvocationCounts } from './invocation-counts';
import { InvocationLog } from './invocation-log';
import { InvocationRecords } from './invocation-records';
import { InvocationStats } from './invocation-stats';
import { RolloutCounts } from './rollouts/rollout-counts';
import { RolloutEvidence } from './rollouts/rollout-evidence';

const SERVICES = [
  InvocationLog,
  InvocationRecords,
  InvocationCounts,
  InvocationStats,
  RolloutCounts,
  RolloutEvidence,
];

@Module({ providers: SERVICES, exports: SERVICES })
export class InvocationLogModule {}
