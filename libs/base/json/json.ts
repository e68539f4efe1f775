export type Json = string | number | boolean | null | Json[] | JsonObject;

export interface JsonObject {
  [key: string]: Json;
}

export function isObject(value: unknown): value is JsonObject {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** An own property only, so that keys such as `constructor` and `__proto__` are ordinary. */
export function own<Value>(object: Record<string, Value>, key: string): Value | undefined {
  return Object.hasOwn(object, key) ? object[key] : undefined;
}

export function mapValues<From, To>(
  object: Record<string, From>,
  map: (value: From, key: string) => To,
): Record<string, To> {
  // With no prototype, `__proto__` is an ordinary key. This is far quicker than `fromEntries` for many keys.
  const mapped = Object.create(null) as Record<string, To>;
  for (const key of Object.keys(object)) mapped[key] = map(object[key] as From, key);
  return Object.setPrototypeOf(mapped, Object.prototype) as Record<string, To>;
}

/** A copy in which missing keys have their defaults. The keys that it had keep their order. */
export function withDefaults<Value extends object>(value: Value, defaults: Partial<Value>): Value {
  return { ...value, ...defaults, ...value };
}

/** A copy with every string value, at any depth, passed through `map`. */
export function mapStrings(value: Json, map: (text: string) => string): Json {
  if (typeof value === 'string') return map(value);
  if (Array.isArray(value)) return value.map((item) => mapStrings(item, map));
  return isObject(value) ? mapValues(value, (item) => mapStrings(item, map)) : value;
}

/** Whether two values are the same JSON, whatever the order of their keys. */
export function isSameJson(a: unknown, b: unknown): boolean {
  if (Array.isArray(a) && Array.isArray(b))
    return a.length === b.length && a.every((item, index) => isSameJson(item, b[index]));
  if (!isObject(a) || !isObject(b)) return a === b;
  return (
    Object.keys(a).every((key) => isSameJson(a[key], own(b, key))) &&
    Object.keys(b).every((key) => Object.hasOwn(a, key) || b[key] === undefined)
  );
}
