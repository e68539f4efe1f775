import { z } from 'zod';
import { NAME_PATTERN, NAME_RULE } from '#base/environments';
import { AnnalError } from '#base/errors';

const RESERVED = ['invoke', 'webhook'];

/** A key-value store is named as a function is, since by default it has its function's name. */
export const storeNameSchema = z.string().regex(NAME_PATTERN, NAME_RULE);

export const nameSchema = storeNameSchema.refine(
  (name) => !RESERVED.includes(name),
  `must not be ${RESERVED.join(' or ')}, which are routes`,
);

export function isFunctionName(text: string): boolean {
  return NAME_PATTERN.test(text);
}

export function functionNotFound(name: string): AnnalError {
  return new AnnalError('FUNCTION_NOT_FOUND', `No function is named ${JSON.stringify(name.slice(0, 100))}`);
}
