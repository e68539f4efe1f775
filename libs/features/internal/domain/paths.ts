import { invalid } from '#base/errors';

function decoded(segment: string): string {
  try {
    return segment.includes('%') ? decodeURIComponent(segment) : segment;
  } catch {
    throw invalid('request', 'has a path that is not percent-encoded UTF-8');
  }
}

/** A slash at the end counts for nothing, as at the gateway. */
export function segmentsOf(path: string): string[] {
  return (path.endsWith('/') ? path.slice(0, -1) : path).split('/');
}

/** In a template, stands for all the rest of the path. */
export const REST = '{*}';

/** The decoded parameters, if the path is one of the template's. Both come from `segmentsOf`. */
export function matchPath(template: string[], path: string[]): Record<string, string> | undefined {
  const isParameter = (part: string): boolean => part.startsWith('{');
  const fits = (part: string, index: number): boolean => isParameter(part) || part === path[index];
  const isLongEnough =
    template.at(-1) === REST ? path.length >= template.length : path.length === template.length;
  if (!isLongEnough || !template.every(fits)) return undefined;
  const params: Record<string, string> = {};
  for (const [index, part] of template.entries()) {
    if (!isParameter(part)) continue;
    params[part.slice(1, -1)] = decoded(part === REST ? path.slice(index).join('/') : (path[index] ?? ''));
  }
  return params;
}

/** No URL parser changes these: a path has no dot segments and no slash at its end, and a query has one value. */
const PLAIN_READ =
  /^http:\/\/annal\.internal\/kv\/v1\/default\/(?:-\?key=([\w%.:~-]+)|((?:\w[\w%.:~-]*\/)*\w[\w%.:~-]*))$/;

/** The key that this URL reads, if it is written in one of the usual ways. */
export function plainKeyIn(url: string): string | undefined {
  const [, inQuery, inPath] = PLAIN_READ.exec(url) ?? [];
  try {
    return decodeURIComponent(inQuery ?? inPath ?? '') || undefined;
  } catch {
    return undefined;
  }
}
