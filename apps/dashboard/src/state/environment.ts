export const DEFAULT_ENVIRONMENT = 'default';

const PARAMETER = 'environment';

/** It is in the page's query, so that every link keeps it, and a switch loads the page afresh with nothing left over. */
export function currentEnvironment(): string {
  return new URLSearchParams(location.search).get(PARAMETER) || DEFAULT_ENVIRONMENT;
}

export function environmentLink(id: string, hash: string): string {
  return `${location.pathname}${id === DEFAULT_ENVIRONMENT ? '' : `?${PARAMETER}=${encodeURIComponent(id)}`}${hash}`;
}

/** A token that may not use `default` starts in the first that it may, unless the address names one. */
export function startWithin(allowed: string[] | undefined): void {
  if (!allowed?.[0] || allowed.includes(DEFAULT_ENVIRONMENT)) return;
  if (!new URLSearchParams(location.search).has(PARAMETER))
    history.replaceState(null, '', environmentLink(allowed[0], location.hash));
}
