import { covers, type FunctionState } from '#features/functions/domain';

type Node = Pick<FunctionState, 'name' | 'config'>;

/** Whether grants let `from` call `name`, itself or through others. Only then can it be waiting for that function. */
export function mayReach(from: Node, name: string, all: () => Iterable<Node>): boolean {
  if (!from.config.grants.invoke) return false;
  const unvisited = new Set([...all()].filter(({ config }) => config.grants.invoke));
  const reached = [from];
  for (const { config } of reached) {
    if (covers(config.grants.invoke, name)) return true;
    for (const next of unvisited) {
      if (!covers(config.grants.invoke, next.name)) continue;
      unvisited.delete(next);
      reached.push(next);
    }
  }
  return false;
}
