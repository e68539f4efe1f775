import { createHash } from 'node:crypto';
import { inGroups } from '#base/async';
import { eventOf } from '#features/deliveries';
import type { FunctionState } from '#features/functions';
import { DELIVERY_STREAM_PREFIX } from '#storage/event-log';
import { claim, finish, requestDelivery } from '../../libs/features/deliveries/domain/delivery';
import type { Site } from '../support/annal';

/** Appends the events of deliveries that succeeded at `time`, which is far quicker than running them. */
export function addFinishedDeliveries(site: Site, target: FunctionState, count: number, time: number) {
  const ids = Array.from({ length: count }, (_, n) => createHash('md5').update(`${time}:${n}`).digest('hex'));
  const payload = { userId: null, headers: {}, base64: 'aGVsbG8=' };
  return site.withStores(({ log }) =>
    inGroups(ids, (id) => {
      const requested = requestDelivery(id, target, 'http', time);
      const claimed = claim(requested.delivery, time);
      const succeeded = finish(claimed.delivery, {}, target.config.retry, time);
      const events = [eventOf(requested, { payload }), eventOf(claimed), eventOf(succeeded)];
      return log.append(DELIVERY_STREAM_PREFIX + id, 0, events);
    }),
  );
}
