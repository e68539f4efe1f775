import { z } from 'zod';
import { AnnalError } from '#base/errors';

/** The environment that every function is in. */
export const DEFAULT_ENVIRONMENT = 'default';

const NAME = /^[a-z][a-z0-9_-]{0,63}$/;
const RESERVED = ['invoke', 'webhook'];

/** A key-value store is named as a function is, since by default it has its function's name. */
export const storeNameSchema = z
  .string()
  .regex(NAME, 'must be 1 to 64 characters: a lower-case letter, then lower-case letters, digits, _ or -');

export const nameSchema = storeNameSchema.refine(
  (name) => !RESERVED.includes(name),
  `must not be ${RESERVED.join(' or ')}, which are routes`,
);

export function isFunctionName(text: string): boolean {
  return NAME.test(text);
}

export function functionNotFound(name: string): AnnalError {
  return new AnnalError('FUNCTION_NOT_FOUND', `No function is named ${JSON.stringify(name.slice(0, 100))}`);
}
