import type { z } from 'zod';

/** All that the service knows of one kind of trigger, apart from the source that fires it. */
export interface TriggerDescription<Key extends string, Schema extends z.ZodObject> {
  /** As in `{"Schedule": {…}}`. In lower case, it is the kind's name in filters, records and metrics. */
  key: Key;
  settings: Schema;
  /** Settings that are sealed in the log and masked in replies. */
  secrets?: readonly string[];
  /** Why a setting's text is refused, if it is. A value that the function already has is not checked again. */
  newValueRules?: Record<string, (value: string) => string | undefined>;
  /** For a kind that listens: what a source must announce to fire a function with these settings. */
  topic?(settings: z.output<Schema>): string;
}

export function describeTrigger<const Key extends string, Schema extends z.ZodObject>(
  description: TriggerDescription<Key, Schema>,
): TriggerDescription<Key, Schema> {
  return description;
}
