import { database } from './database';
import { event } from './event';
import { schedule } from './schedule';
import { webhook } from './webhook';

/** Every kind of trigger but `"Http"`, which has no settings and needs no source. */
export const TRIGGER_DESCRIPTIONS = [database, schedule, webhook, event] as const;
