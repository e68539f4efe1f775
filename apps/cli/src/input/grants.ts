import { isObject, type Json, type JsonObject, mapValues } from '#base/json';
import { CliError } from '../errors';

export interface GrantOptions {
  grant?: string[];
  revoke?: string[];
  allowInvoke?: string[] | false;
}

/** A name may itself hold `:` and `=`. */
const GRANT = /^(entities|streams):(.+)=(read|write)$/s;
const REVOCATION = /^(entities|streams):(.+)$/s;

function parse(flag: string, text: string, form: RegExp, example: string): [string, string, string | null] {
  const [, kind, name, access = null] = form.exec(text) ?? [];
  if (!kind || !name) throw new CliError(`${flag} ${text}: write it as ${example}.`);
  return [kind, name, access];
}

/** The merge patch of `config.grants` that the options describe. */
export function readGrants({ grant = [], revoke = [], allowInvoke }: GrantOptions): JsonObject {
  const changes = [
    ...revoke.map((text) => parse('--revoke', text, REVOCATION, 'entities:order or streams:orders-*')),
    ...grant.map((text) => parse('--grant', text, GRANT, 'entities:order=write or streams:orders-*=read')),
  ];
  const patch: JsonObject = {};
  for (const [kind, name, access] of changes)
    patch[kind] = { ...(patch[kind] as JsonObject), [name]: access };
  if (allowInvoke !== undefined) patch.invoke = (allowInvoke || []).flatMap((names) => names.split(/, */));
  return patch;
}

/** Joins two patches. Anything but an object goes as it is, for the server to refuse. */
export function withGrants(given: Json | undefined, patch: JsonObject): Json {
  const base = given ?? {};
  if (!isObject(base)) return base;
  const joined = mapValues(patch, (names, kind) => {
    const earlier = base[kind];
    return isObject(earlier) && isObject(names) ? { ...earlier, ...names } : names;
  });
  return { ...base, ...joined };
}
