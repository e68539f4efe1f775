import { Injectable, type OnApplicationShutdown, type OnModuleInit } from '@nestjs/common';
import type { BackgroundTasks } from '#base/async';
import { messageOf } from '#base/errors';
import { backgroundTasks, Logger } from '#base/logging';
import { revisionOf, RowStore, type Table, tableWrite } from '#storage/row-store';

const WRITE_MS = 2000;

/** By the key's id. A row's revision is its time, so of several processes' writes the latest use stays. */
export const KEY_USES_TABLE: Table<{ used_at: number }> = { name: 'api_key_uses', columns: {}, indexes: [] };

/** When each key was last used. Uses are noted in memory, and written together. */
@Injectable()
export class KeyUses implements OnModuleInit, OnApplicationShutdown {
  private readonly unwritten = new Map<string, number>();
  private readonly background: BackgroundTasks;

  constructor(
    private readonly records: RowStore,
    private readonly logger: Logger,
  ) {
    this.background = backgroundTasks(logger);
  }

  async onModuleInit(): Promise<void> {
    await this.records.create([KEY_USES_TABLE]);
    this.background.repeat('store the uses of API keys', WRITE_MS, () => this.write());
  }

  async onApplicationShutdown(): Promise<void> {
    await this.background.stop();
    await this.write().catch((error: unknown) =>
      this.logger.warn({ error: messageOf(error) }, 'The last uses of API keys were not stored'),
    );
  }

  note(id: string, time: number): void {
    this.unwritten.set(id, time);
  }

  /** By id, without the keys that were never used. */
  async latest(ids: string[]): Promise<Map<string, number>> {
    if (ids.length === 0) return new Map();
    // Taken first, since a write during the read clears them.
    const times = new Map([...this.unwritten].filter(([id]) => ids.includes(id)));
    const rows = await this.records.find(KEY_USES_TABLE, {
      where: { key: { oneOf: ids } },
      limit: ids.length,
    });
    for (const { key, value } of rows) times.set(key, Math.max(value.used_at, times.get(key) ?? 0));
    return times;
  }

  private async write(): Promise<void> {
    if (this.unwritten.size === 0) return;
    const uses = [...this.unwritten];
    const rows = uses.map(([key, used_at]) => ({ key, revision: revisionOf(used_at), value: { used_at } }));
    await this.records.write([tableWrite(KEY_USES_TABLE, rows)]);
    for (const [id, time] of uses) if (this.unwritten.get(id) === time) this.unwritten.delete(id);
  }
}
