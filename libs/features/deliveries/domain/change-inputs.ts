import { decodeText } from '#base/json';
import { defineTask } from '#base/threads';
import type { Arrival, PostedChange } from './change-fields';
import { databaseInput } from './database-change';
import { parsePostedChanges } from './posted-changes';

/** A posted change whose rows are already in the text that its functions get. */
export interface ChangeInput extends Pick<PostedChange, 'schema' | 'table' | 'operation' | 'cause'> {
  input: string;
}

export function changeInputsOf(body: Buffer, arrival: Arrival): ChangeInput[] {
  return parsePostedChanges(decodeText(body, 'body'), arrival).map((change) => {
    const { schema, table, operation, cause } = change;
    return { schema, table, operation, cause, input: databaseInput(change) };
  });
}

export const changeInputsTask = defineTask(__filename, changeInputsOf, 16 * 1024);
