import { changeTopics, tableNamesOf, topicOf } from '#features/deliveries/domain';
import {
  type FunctionHistory,
  type FunctionRegistry,
  type FunctionState,
  triggerAs,
} from '#features/functions';
import type { StreamedChange } from './change-stream';

/** An environment's functions that have a Database trigger, paused ones too: they may have been active at a change's time. */
export class Watchers {
  private readonly byId = new Map<string, FunctionState>();
  private byTable?: Map<string, FunctionState[]>;

  constructor(
    environment: string,
    registry: FunctionRegistry,
    private readonly history: FunctionHistory,
  ) {
    registry.onChange((changed) => {
      if (changed.environment_id !== environment) return;
      if (this.byId.delete(changed.id)) this.byTable = undefined;
      if (changed.is_deleted || !triggerAs('Database', changed.trigger)) return;
      this.byId.set(changed.id, changed);
      this.byTable = undefined;
    });
  }

  /** In the database `shop`, the table `shop.users` names the collections `users` and `shop.users`. */
  collectionsIn(database: string): string[] {
    const prefix = `${database}.`;
    return [...this.tables().keys()].flatMap((table) =>
      table.startsWith(prefix) ? [table, table.slice(prefix.length)] : [table],
    );
  }

  /** A change that is read late fires the functions that were listening when it happened. */
  async targetsOf(change: StreamedChange): Promise<FunctionState[]> {
    const topics = changeTopics(change);
    const targets: FunctionState[] = [];
    for (const latest of tableNamesOf(change).flatMap((name) => this.tables().get(name) ?? [])) {
      const isLater = Date.parse(latest.updated_at) > change.time;
      const then = isLater
        ? (await this.history.asOf(latest, latest.version, change.time))?.snapshot
        : latest;
      if (then && topics.includes(topicOf(then) ?? '')) targets.push(then);
    }
    return targets;
  }

  private tables(): Map<string, FunctionState[]> {
    if (this.byTable) return this.byTable;
    this.byTable = new Map();
    for (const watcher of this.byId.values()) {
      const table = triggerAs('Database', watcher.trigger)?.table ?? '';
      if (!this.byTable.get(table)?.push(watcher)) this.byTable.set(table, [watcher]);
    }
    return this.byTable;
  }
}
