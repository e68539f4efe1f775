import {
  type FunctionState,
  tableTopic,
  takesDeliveries,
  triggerAs,
  triggerTopic,
} from '#features/functions/domain';
import { type DatabaseChange, tableNamesOf } from './database-change';

/** What fires the function, if it takes deliveries and its kind of trigger listens for something. */
export function topicOf(state: FunctionState | undefined): string | undefined {
  return state && takesDeliveries(state) ? triggerTopic(state.trigger) : undefined;
}

export function changeTopics(change: Pick<DatabaseChange, 'schema' | 'table' | 'operation'>): string[] {
  return tableNamesOf(change).map((name) => tableTopic(name, change.operation));
}

function keyOf(environment: string, topic: string): string {
  return `${environment} ${topic}`;
}

/** Functions by their environment and what fires them. */
export class TriggerIndex {
  private readonly topics = new Map<string, string>();
  private readonly byTopic = new Map<string, Map<string, FunctionState>>();

  /** Takes a function's next state. */
  apply(state: FunctionState): void {
    const topic = topicOf(state);
    const [before, after] = [this.topics.get(state.id), topic && keyOf(state.environment_id, topic)];
    if (before !== undefined) {
      this.topics.delete(state.id);
      this.byTopic.get(before)?.delete(state.id);
      if (this.byTopic.get(before)?.size === 0) this.byTopic.delete(before);
    }
    if (after === undefined) return;
    this.topics.set(state.id, after);
    this.byTopic.set(
      after,
      (this.byTopic.get(after) ?? new Map<string, FunctionState>()).set(state.id, state),
    );
  }

  of(environment: string, topic: string): FunctionState[] {
    return [...(this.byTopic.get(keyOf(environment, topic))?.values() ?? [])];
  }

  /** What the Database triggers have as their `table`. */
  tables(environment: string): Set<string> {
    const tables = new Set<string>();
    for (const listeners of this.byTopic.values()) {
      const [first] = listeners.values();
      const table = first?.environment_id === environment && triggerAs('Database', first.trigger)?.table;
      if (table) tables.add(table);
    }
    return tables;
  }
}
