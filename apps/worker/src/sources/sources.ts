import type { Type } from '@nestjs/common';
import { DefaultLogSource, EnvironmentsLogSource } from './event-log/log-sources';
import { MongoSource } from './mongodb/mongo-source';
import { Scheduler } from './schedule/scheduler';
import type { Source } from './source';

/** Everything that fires triggers in a worker. Webhooks and posted changes arrive at the gateway. */
export const SOURCES: Type<Source>[] = [Scheduler, DefaultLogSource, EnvironmentsLogSource, MongoSource];
