import type { Cursors } from '#features/deliveries';
import { revisionOf } from '#storage/row-store';
import { isFromTheFuture } from './domain/ticks';

/** The time up to which a schedule's ticks are dealt with, as all workers know it. */
export class ScheduleCursor {
  private readonly key: string;
  /** A revision is the time of saving. If a clock was ahead, later ones must still sort above the one that it left. */
  private floor = 0;

  constructor(
    private readonly cursors: Cursors,
    functionId: string,
  ) {
    this.key = `schedule:${functionId}`;
  }

  async load(): Promise<number> {
    const row = await this.cursors.row<{ through: number }>(this.key);
    if (!row) return 0;
    const { through } = row.value;
    this.floor = Number.parseInt(row.revision, 10) + (isFromTheFuture(through, Date.now()) ? 1 : 0);
    return through;
  }

  save(through: number): Promise<void> {
    const parts = through > this.floor ? [through] : [this.floor, through];
    return this.cursors.save({
      key: this.key,
      revision: parts.map(revisionOf).join('.'),
      value: { through },
    });
  }
}
