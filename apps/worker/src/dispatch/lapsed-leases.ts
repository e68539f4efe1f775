import { Injectable } from '@nestjs/common';
import { inGroups } from '#base/async';
import { DeliveryLog, eventOf } from '#features/deliveries';
import { expireLease } from '#features/deliveries/domain';
import { Attempts } from './attempts';
import { DueIndex } from './due-index';

const AT_ONCE = 1000;
/** After an outage, the workers that waited it out get this long to report before their leases are ended. */
const GRACE_MS = 3000;

/** Takes deliveries back from workers that died. */
@Injectable()
export class LapsedLeases {
  private outageAt = 0;

  constructor(
    private readonly index: DueIndex,
    private readonly deliveries: DeliveryLog,
    private readonly attempts: Attempts,
  ) {}

  async recover(): Promise<void> {
    try {
      const lapsed = await this.index.before('lease_end', Date.now(), AT_ONCE);
      if (Date.now() < this.outageAt + GRACE_MS) return;
      await inGroups(lapsed, async (delivery) => {
        if (this.attempts.holds(delivery.id)) return;
        await this.deliveries.advance(delivery, eventOf(expireLease(delivery, Date.now())));
      });
    } catch (error) {
      this.outageAt = Date.now();
      throw error;
    }
  }
}
