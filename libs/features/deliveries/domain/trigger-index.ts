import { type FunctionState, isActive, triggerAs } from '#features/functions/domain';

export const eventTopic = (type: string): string => `event ${type}`;

export const tableTopic = (table: string, operation: string): string => `${operation.toUpperCase()} ${table}`;

/** What fires the function, if it is active and its trigger is of the Event or Database kind. */
export function topicOf(state: FunctionState | undefined): string | undefined {
  if (!state || !isActive(state)) return undefined;
  const event = triggerAs('Event', state.trigger);
  const database = triggerAs('Database', state.trigger);
  return event ? eventTopic(event.type) : database && tableTopic(database.table, database.operation);
}

/** Functions by what fires them. */
export class TriggerIndex {
  private readonly topics = new Map<string, string>();
  private readonly byTopic = new Map<string, Map<string, FunctionState>>();

  /** Takes a function's next state. */
  apply(state: FunctionState): void {
    const [before, after] = [this.topics.get(state.id), topicOf(state)];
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

  of(topic: string): FunctionState[] {
    return [...(this.byTopic.get(topic)?.values() ?? [])];
  }
}
