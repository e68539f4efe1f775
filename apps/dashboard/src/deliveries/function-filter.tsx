import type { VNode } from 'preact';
import { allFunctions } from '../api/functions';
import { setQuery } from '../state/router';
import { useLoad } from '../state/use-load';

export function FunctionFilter({ chosen = '', shown }: { chosen?: string; shown: string[] }): VNode {
  const { data = [] } = useLoad(allFunctions, [], 'never');
  // The address or a delivery on show may name a deleted function, which is in no list.
  const names = new Set(['', ...data.map(({ name }) => name), ...shown, chosen]);
  return (
    <select
      aria-label="Function"
      value={chosen}
      onChange={(event) => setQuery({ function: event.currentTarget.value })}
    >
      {[...names].map((name) => (
        <option key={name} value={name}>
          {name || 'All functions'}
        </option>
      ))}
    </select>
  );
}
