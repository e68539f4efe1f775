import { pairsOf } from './pairs';

const NativeHeaders = globalThis.Headers;

/** The native class takes a Map, or any other iterable, for an empty object. */
export class Headers extends NativeHeaders {
  constructor(init?: HeadersInit) {
    const isOtherIterable =
      typeof init === 'object' &&
      init !== null &&
      Symbol.iterator in init &&
      !(init instanceof NativeHeaders);
    super(isOtherIterable ? pairsOf(init) : init);
  }
}
