import { DEFAULT_ENVIRONMENT, type ScopedId } from '#base/environments';

// A kind of stream is known by its prefix in `default`, such as `ironflow:fn:`. In `staging` it has the prefix
// `ironflow:env-fn:staging:`, which no release from before environments follows.

/** Every stream that Annal writes begins with this; the log shows no other. */
export const STREAM_ROOT = 'ironflow:';
/** The only streams that are ever discarded. */
export const DELIVERY_STREAM_PREFIX = `${STREAM_ROOT}delivery:`;

const OTHERS_ROOT = `${STREAM_ROOT}env-`;

/** What this kind's streams begin with in all environments but `default`. */
export function otherEnvironmentsPrefix(prefix: string): string {
  return OTHERS_ROOT + prefix.slice(STREAM_ROOT.length);
}

export function prefixIn(environment: string, prefix: string): string {
  return environment === DEFAULT_ENVIRONMENT ? prefix : `${otherEnvironmentsPrefix(prefix)}${environment}:`;
}

/** For a reader of these kinds in every environment. */
export function prefixesOf(...prefixes: string[]): string[] {
  return [...prefixes, ...prefixes.map(otherEnvironmentsPrefix)];
}

/** Whether the stream is of this kind, in any environment. */
export function isUnder(stream: string, prefix: string): boolean {
  return stream.startsWith(stream.startsWith(OTHERS_ROOT) ? otherEnvironmentsPrefix(prefix) : prefix);
}

export function environmentOf(stream: string): string {
  return stream.startsWith(OTHERS_ROOT) ? (stream.split(':', 3)[2] ?? '') : DEFAULT_ENVIRONMENT;
}

/** The id or name that follows the kind and the environment. */
export function keyOfStream(stream: string, prefix: string): string {
  return stream.slice(prefixIn(environmentOf(stream), prefix).length);
}

export function isDeliveryStream(stream: string): boolean {
  return isUnder(stream, DELIVERY_STREAM_PREFIX);
}

export function deliveryStream({ environment_id, id }: ScopedId): string {
  return prefixIn(environment_id, DELIVERY_STREAM_PREFIX) + id;
}
