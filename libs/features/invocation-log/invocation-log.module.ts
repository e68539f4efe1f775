import { Module } from '@nestjs/common';
import { InvocationCounts } from './invocation-counts';
import { InvocationLog } from './invocation-log';
import { InvocationRecords } from './invocation-records';
import { InvocationStats } from './invocation-stats';

const SERVICES = [InvocationLog, InvocationRecords, InvocationCounts, InvocationStats];

@Module({ providers: SERVICES, exports: SERVICES })
export class InvocationLogModule {}
