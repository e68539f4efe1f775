import { isObject, type Json, type JsonObject } from './json';

/** JSON Merge Patch (RFC 7396). Neither argument is changed. */
export function mergePatch(target: Json | undefined, patch: Json): Json {
  if (!isObject(patch)) return patch;
  // With no prototype, `__proto__` is an ordinary key.
  const merged = Object.assign(Object.create(null) as JsonObject, isObject(target) ? target : {});
  for (const key of Object.keys(patch)) {
    const value = patch[key] as Json;
    if (value === null) delete merged[key];
    else merged[key] = mergePatch(merged[key], value);
  }
  return Object.setPrototypeOf(merged, Object.prototype) as JsonObject;
}
