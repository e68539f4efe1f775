import type { DeployedFunction, Difference } from '../api/types';

/** A name in two environments. `changes` lead from `target` to `source`, and are empty if either lacks it. */
export interface Pairing {
  name: string;
  source?: DeployedFunction;
  target?: DeployedFunction;
  changes: Difference[];
}

/** A trigger is compared whole, unless both are of one kind. */
function hasFields(before: unknown, after: unknown, path: string): boolean {
  const [one, other] = [before, after].map((value) =>
    typeof value === 'object' && value && !Array.isArray(value) ? Object.keys(value) : undefined,
  );
  return !!one && !!other && (path !== '/trigger' || one[0] === other[0]);
}

function differences(before: unknown, after: unknown, path: string): Difference[] {
  if (hasFields(before, after, path)) {
    const [old, next] = [new Map(Object.entries(before as object)), new Map(Object.entries(after as object))];
    return [...new Set([...old.keys(), ...next.keys()])].flatMap((key) =>
      differences(old.get(key), next.get(key), `${path}/${key.replaceAll('~', '~0').replaceAll('/', '~1')}`),
    );
  }
  if (JSON.stringify(before) === JSON.stringify(after)) return [];
  if (before === undefined) return [{ path, op: 'add', new: after }];
  return [{ path, op: after === undefined ? 'remove' : 'replace', old: before, new: after }];
}

function comparable({ wasm_hash, status, description, trigger, config }: DeployedFunction): object {
  return { wasm_hash, status, description, trigger, config };
}

/** By name. Secrets are masked, so only their names are compared. */
export function pairUp(sources: DeployedFunction[], targets: DeployedFunction[]): Pairing[] {
  const byName = (all: DeployedFunction[]): Map<string, DeployedFunction> =>
    new Map(all.map((one) => [one.name, one]));
  const [inSource, inTarget] = [byName(sources), byName(targets)];
  return [...new Set([...inSource.keys(), ...inTarget.keys()])].sort().map((name) => {
    const [source, target] = [inSource.get(name), inTarget.get(name)];
    return {
      name,
      source,
      target,
      changes: source && target ? differences(comparable(target), comparable(source), '') : [],
    };
  });
}

export function differs({ source, target, changes }: Pairing): boolean {
  return !source || !target || changes.length > 0;
}

/** Whether a promotion would change anything. */
export function isPromotable({ source, target, changes }: Pairing): boolean {
  const taken = ['/wasm_hash', '/config/entrypoint', '/config/io'];
  return !!source && (!target || changes.some(({ path }) => taken.includes(path)));
}
