import { Event, EventTarget } from 'event-target-shim';
import { Blob, File, FormData } from 'formdata-node';
import * as streams from 'web-streams-polyfill';
import { Buffer } from './buffer';
import { CryptoKey } from './crypto/key';
import { SubtleCrypto } from './crypto/subtle';
import { formatStack } from './stack';
import { clearTimeout, now, setInterval, setTimeout } from './timers';
import { lazyVariables } from './variables';
import { AbortController, AbortSignal, CustomEvent } from './web/abort';
import { completeBlob } from './web/blob';
import { console } from './web/console';
import { TextDecoder, TextDecoderStream, TextEncoderStream } from './web/encoding';
import { fetch } from './web/fetch';
import { Headers } from './web/headers';
import { random } from './web/random';
import { Request } from './web/request';
import { Response } from './web/response';
import { completeUrl, URLSearchParams } from './web/url';

const CLASSES = {
  AbortController,
  AbortSignal,
  Blob,
  CryptoKey,
  CustomEvent,
  Event,
  EventTarget,
  File,
  FormData,
  Headers,
  Request,
  Response,
  SubtleCrypto,
  TextDecoder,
  TextDecoderStream,
  TextEncoder,
  TextEncoderStream,
  URL,
  URLSearchParams,
};

const process = {
  env: lazyVariables(),
  // Libraries look for `versions.node`.
  versions: {},
  nextTick: (callback: (...values: unknown[]) => void, ...values: unknown[]): void =>
    queueMicrotask(() => callback(...values)),
};

/** Unlike an assignment, it leaves them out of a listing, as built-ins are. */
export function define(target: object, values: object): void {
  for (const [name, value] of Object.entries(values) as [string, unknown][])
    Object.defineProperty(target, name, { value, writable: true, configurable: true });
}

export function installGlobals(): void {
  completeUrl();
  completeBlob();
  // Libraries tell these classes apart by their tags and names.
  for (const [name, type] of Object.entries(CLASSES)) {
    Object.defineProperty(type.prototype, Symbol.toStringTag, { value: name, configurable: true });
    Object.defineProperty(type, 'name', { value: name });
  }
  define(globalThis, {
    ...streams,
    ...CLASSES,
    self: globalThis,
    navigator: { userAgent: 'Annal' },
    // A new object, since the native one's `subtle` cannot be replaced.
    crypto: Object.create(Crypto.prototype, { subtle: { value: new SubtleCrypto() } }) as Crypto,
    performance: {
      now,
      get timeOrigin(): number {
        return Date.now() - now();
      },
    },
    process,
    Buffer,
    console,
    fetch,
    setTimeout,
    setInterval,
    clearTimeout,
    clearInterval: clearTimeout,
    // zod would compile a parser for each schema anew in every call.
    __zod_globalConfig: { jitless: true },
  });
  define(Math, { random });
  Error.prepareStackTrace = formatStack;
  Error.stackTraceLimit = 40;
}
