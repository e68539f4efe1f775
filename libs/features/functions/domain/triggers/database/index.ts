import { z } from 'zod';
import { describeTrigger } from '../description';

function capitalised(text: unknown): unknown {
  return typeof text === 'string' ? text.charAt(0).toUpperCase() + text.slice(1).toLowerCase() : text;
}

const settings = z.strictObject({
  table: z.string().min(1).max(255),
  operation: z.preprocess(capitalised, z.enum(['Insert', 'Update', 'Delete'])),
});

export function tableTopic(table: string, operation: string): string {
  return `${operation.toUpperCase()} ${table}`;
}

export const database = describeTrigger({
  key: 'Database',
  settings,
  topic: ({ table, operation }) => tableTopic(table, operation),
});
