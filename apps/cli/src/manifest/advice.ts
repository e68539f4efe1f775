import type { Problem } from '#base/errors';
import { nearestName } from '#base/spelling';
import { fieldsAt, takes } from './json-schema';

const VARIABLES = 'variables go under the function\'s "vars", and the names of secrets under its "secrets"';
const ZONE = 'it belongs in the trigger, as in {Schedule: {cron: "0 9 * * *", timezone: Europe/Paris}}';

/** Names that people bring from the API, the command line and other tools. */
const ELSEWHERE = new Map([
  ['env', VARIABLES],
  ['environment', VARIABLES],
  ['timezone', ZONE],
  ['memory', 'write config.max_memory, in bytes'],
  ['status', 'apply leaves the status alone; use `annal pause` and `annal resume`'],
  ['webhook_secret', 'write webhook_secret_from, with the name of the variable that holds it'],
]);

function fixForUnknown(keys: string[]): string {
  const [parent, key = ''] = [keys.slice(0, -1), keys.at(-1)];
  const fields = fieldsAt(parent);
  const nearest = nearestName(key, fields);
  if (nearest) return `did you mean ${nearest}?`;
  if (fieldsAt([...parent, 'config']).includes(key)) return 'move it under "config"';
  if (parent.length > 0 && fieldsAt(parent.slice(0, -1)).includes(key)) return 'it is indented too far';
  return ELSEWHERE.get(key) ?? `the fields here are ${fields.join(', ') || 'none'}`;
}

/** The validator's message, with the fix where the file's schema shows one. `keys` are those of the problem's value. */
export function withAdvice({ message }: Problem, keys: string[]): string {
  if (message === 'is not a known field') return `${message}; ${fixForUnknown(keys)}`;
  if (message.endsWith(', not text') && takes('boolean', keys))
    return 'must be true or false; YAML 1.2 takes yes, no, on and off as text';
  return message
    .replace('an object', 'a mapping')
    .replace(/, not null$/, ', but has no value; give it one, or remove the line');
}
