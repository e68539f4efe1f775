/** It always exists, and holds all that was stored before there were others. */
export const DEFAULT_ENVIRONMENT = 'default';

/** How an environment, a function and a key-value store are named. */
export const NAME_PATTERN = /^[a-z][a-z0-9_-]{0,63}$/;
export const NAME_RULE =
  'must be 1 to 64 characters: a lower-case letter, then lower-case letters, digits, _ or -';

const ENVIRONMENT_PATH = /^\/env\/([^/?]+)(\/.*)$/s;

/** An id finds a function, an entity or a delivery only together with its environment. */
export interface ScopedId {
  environment_id: string;
  id: string;
}

export function isEnvironmentId(text: string): boolean {
  return NAME_PATTERN.test(text);
}

/** `staging/checkout`, or plain `checkout` in `default`. The name must hold no slash. */
export function qualified(environment: string, name: string): string {
  return environment === DEFAULT_ENVIRONMENT ? name : `${environment}/${name}`;
}

export function splitQualified(text: string): [environment: string, name: string] {
  const slash = text.indexOf('/');
  return slash < 0 ? [DEFAULT_ENVIRONMENT, text] : [text.slice(0, slash), text.slice(slash + 1)];
}

/** What goes before a route's path. */
export function environmentPath(environment: string): string {
  return environment === DEFAULT_ENVIRONMENT ? '' : `/env/${environment}`;
}

/** The environment that a URL's path names, and the rest of the URL. */
export function splitEnvironmentPath(url: string): [environment: string, rest: string] {
  const [, environment = DEFAULT_ENVIRONMENT, rest = url] = ENVIRONMENT_PATH.exec(url) ?? [];
  return [environment, rest];
}
