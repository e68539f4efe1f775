import { isObject, type Json } from '#base/json';
import { MASK } from '#platform/secrets/domain';
import { jsonText } from '../json';
import { changeOf, valueAt } from '../output/changes';
import { shortHash } from '../output/format';
import { bold, dim, green, red, say, yellow } from '../output/print';
import type { WantedFunction } from './resolve';
import type { DeployStep, Step } from './steps';

// Every value here comes from the server's reply, which masks all secrets and variables.

type Leaf = [path: string[], value: Json];

function leavesOf(path: string[], value: Json | undefined): Leaf[] {
  if (value === undefined) return [];
  return isObject(value)
    ? Object.entries(value).flatMap(([key, inner]) => leavesOf([...path, key], inner))
    : [[path, value]];
}

/** The setting's name in the manifest. An item of a list goes by the list's name. */
function labelOf(path: string[], { vars, secrets }: WantedFunction): string {
  const [first, second, name = ''] = path;
  if (first === 'wasm_hash') return 'main';
  if (first === 'config' && second === 'environment') {
    if (secrets.includes(name)) return `secrets.${name}`;
    return Object.hasOwn(vars, name) ? `vars.${name}` : `variable ${name}`;
  }
  return path.join('.').replace(/^(config\.(?:allowed_hosts|grants\.invoke|cors\.origins))\.\d+$/, '$1');
}

function lineOf([path, value]: Leaf, wanted: WantedFunction): string {
  const isHash = path[0] === 'wasm_hash';
  const text = isHash ? shortHash(value as string) : value === MASK ? MASK : jsonText(value);
  return `${labelOf(path, wanted)}: ${text}`;
}

/** A new function's plan leaves out the defaults. */
function isDeclared([path]: Leaf, { config, description }: WantedFunction): boolean {
  const [first, ...rest] = path;
  if (first === 'config') return rest[0] === 'environment' || valueAt(config, rest) !== undefined;
  return first === 'description' ? description !== '' : first === 'wasm_hash' || first === 'trigger';
}

function printChanges({ action, changes, wanted }: DeployStep): void {
  for (const { path, old, new: value } of changes.map(changeOf)) {
    if (old === MASK && value === MASK) {
      say(yellow(`    ~ ${labelOf(path, wanted)}: has another value`));
      continue;
    }
    for (const leaf of leavesOf(path, old)) say(red(`    - ${lineOf(leaf, wanted)}`));
    for (const leaf of leavesOf(path, value))
      if (action !== 'create' || isDeclared(leaf, wanted)) say(green(`    + ${lineOf(leaf, wanted)}`));
  }
}

export function printPlan(steps: Step[]): void {
  for (const step of steps) {
    const { action, name, version } = step;
    if (action === 'keep') continue;
    if (action === 'create') say(green('+ '), bold(name), dim(' (new)'));
    else say(action === 'delete' ? red('- ') : yellow('~ '), bold(name), dim(` (v${version})`));
    if (step.action !== 'delete') printChanges(step);
  }
}

export function summaryOf(steps: Step[]): string {
  const words = { create: 'to create', update: 'to update', delete: 'to delete', keep: 'unchanged' };
  return Object.entries(words)
    .map(([action, text]) => ({ text, amount: steps.filter((step) => step.action === action).length }))
    .filter(({ amount }) => amount > 0)
    .map(({ amount, text }) => `${amount} ${text}`)
    .join(', ');
}
