import { AnnalError, invalid } from '#base/errors';

/** Any value of the key, or one with any of these ETags, which have no quotes. */
export type Match = '*' | string[];

export interface Conditions {
  ifMatch?: Match;
  ifNoneMatch?: Match;
}

/** A proxy that compresses a reply weakens its tag, or adds the encoding to it. */
const TAG = /^(?:W\/)?"?([^"\s]+?)(?:[-:;]+(?:gzip|br|zstd|deflate))?"?(?:-gzip)?$/;

function parseMatch(name: string, header: string | undefined): Match | undefined {
  if (header === undefined) return undefined;
  if (header.trim() === '*') return '*';
  return header.split(',').map((item) => {
    const tag = TAG.exec(item.trim())?.[1];
    if (!tag) throw invalid(name, 'must be * or an ETag as a read or a write of the key gave it');
    return tag;
  });
}

/** From a request's headers, whose names are in lower case. */
export function conditionsOf(headers: { 'if-match'?: string; 'if-none-match'?: string }): Conditions {
  return {
    ifMatch: parseMatch('If-Match', headers['if-match']),
    ifNoneMatch: parseMatch('If-None-Match', headers['if-none-match']),
  };
}

function matches(match: Match, etag: string | undefined): boolean {
  return etag !== undefined && (match === '*' || match.includes(etag));
}

/** `etag` is undefined for a key that is missing or has expired. */
export function checkConditions(
  { ifMatch, ifNoneMatch }: Conditions,
  key: string,
  etag: string | undefined,
): void {
  const conflict = (cause: string): AnnalError =>
    new AnnalError('VERSION_CONFLICT', `The key ${JSON.stringify(key)} ${cause}`);
  if (ifMatch && etag === undefined) throw conflict('does not exist, and If-Match asks that it does');
  if (ifMatch && !matches(ifMatch, etag))
    throw conflict('has changed since it had the ETag in If-Match. Read it again');
  if (ifNoneMatch && matches(ifNoneMatch, etag)) throw conflict('exists, which If-None-Match rules out');
}
