import { Injectable } from '@nestjs/common';
import { deletionsTable, deliveriesTable, type StoredDelivery } from '#features/deliveries';
import type { Position } from '#storage/event-log';
import { ReadModel } from '#storage/read-model';

const PAGE = 100;

/** Finds the deliveries that need a worker. What it gives may be stale, which a claim then shows. */
@Injectable()
export class DueIndex {
  constructor(private readonly readModel: ReadModel) {}

  /** A function's pending deliveries, by due time. */
  pendingOf(functionId: string, limit: number, upTo: Position): Promise<StoredDelivery[]> {
    return this.pending({ above: `${functionId}:`, below: `${functionId};` }, limit, upTo);
  }

  /** The only one of an ordered function's deliveries that may run. It may be running already. */
  async firstInLine(functionId: string, upTo: Position): Promise<StoredDelivery | undefined> {
    const query = {
      where: { line: { above: `${functionId}:`, below: `${functionId};` } },
      orderBy: 'line',
      limit: 1,
    };
    return (await this.readModel.read((rows) => rows.find(deliveriesTable, query), upTo))[0];
  }

  /** At least the first pending delivery of every function. It skips over backlogs, however long. */
  async *firstPending(upTo: Position): AsyncIterable<StoredDelivery[]> {
    for (let above = ''; ;) {
      const deliveries = await this.pending({ above }, PAGE, upTo);
      const last = deliveries.at(-1);
      if (!last) return;
      yield deliveries;
      above = `${last.function_id};`;
    }
  }

  /** The oldest deliveries whose time in this column is before `time`. */
  before(
    column: 'lease_end' | 'finished_at' | 'expired_at',
    time: number,
    limit: number,
  ): Promise<StoredDelivery[]> {
    const query = { where: { [column]: { below: time } }, orderBy: column, limit };
    return this.readModel.read((rows) => rows.find(deliveriesTable, query));
  }

  /** The version of each function's last deletion. */
  deletions(upTo: Position): Promise<Map<string, number>> {
    return this.readModel.read(async (generation) => {
      const versions = new Map<string, number>();
      for await (const rows of generation.scan(deletionsTable))
        for (const { key, value } of rows) versions.set(key, value);
      return versions;
    }, upTo);
  }

  private pending(
    queue: { above: string; below?: string },
    limit: number,
    upTo: Position,
  ): Promise<StoredDelivery[]> {
    const query = { where: { queue }, orderBy: 'queue', limit };
    return this.readModel.read((rows) => rows.find(deliveriesTable, query), upTo);
  }
}
