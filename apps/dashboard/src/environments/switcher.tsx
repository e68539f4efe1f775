import type { VNode } from 'preact';
import { allEnvironments } from '../api/environments';
import { currentEnvironment, DEFAULT_ENVIRONMENT, environmentLink } from '../state/environment';
import { useAddress } from '../state/router';
import { useLoad } from '../state/use-load';

/** Keeps the section, and a function's name, which may mean something there too. Ids and filters do not. */
function placeOf([section = '', name]: string[]): string {
  return section === 'functions' && name
    ? `#/functions/${encodeURIComponent(name)}`
    : `#/${encodeURIComponent(section)}`;
}

export function EnvironmentSwitcher(): VNode | null {
  const { segments } = useAddress();
  const { data = [] } = useLoad(allEnvironments, [], 'change');
  const current = currentEnvironment();
  const ids = [...new Set([...data.map(({ id }) => id), current])];
  if (ids.length === 1 && current === DEFAULT_ENVIRONMENT) return null;
  return (
    <select
      class="switcher"
      aria-label="Current environment"
      value={current}
      onChange={(event) => location.assign(environmentLink(event.currentTarget.value, placeOf(segments)))}
    >
      {ids.map((id) => (
        <option key={id}>{id}</option>
      ))}
    </select>
  );
}
