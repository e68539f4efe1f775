import { z } from 'zod';
import { validate } from '.';

it.each([
  [z.string(), null, 'must be text, not null'],
  [z.object({}), [], 'must be an object, not a list'],
  [z.int(), 1.5, 'must be a whole number'],
  [z.int(), '15', 'must be a number, not text; remove the quotes'],
  [z.boolean(), 'yes', 'must be true or false, not text'],
  [z.string().min(1), '', 'must not be empty'],
  [z.array(z.int()).max(1), [1, 2], 'must have at most 1 item'],
  [z.number().positive(), 0, 'must be more than 0'],
  [z.enum(['drop', 'hold']), 'keep', 'must be one of drop, hold'],
  [z.string().min(3, 'is too short'), 'a', 'is too short'],
  [z.string(), undefined, 'is required'],
])('words problem %# plainly', (schema, value, message) =>
  expect(() => validate(schema, value, 'field')).toThrow(new Error(`field: ${message}`)),
);
