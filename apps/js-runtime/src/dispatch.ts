import type { Context, Env } from '../../../types';
import { readAll, type RequestHead, Source } from './host';
import { decode } from './web/encoding';
import { incomingRequest } from './web/request';
import { Response } from './web/response';

type Method = (input: unknown, env: Env, context: Context) => unknown;

/** A function's default export. */
export type Methods = Partial<Record<(typeof METHODS)[number], Method>>;

const METHODS = ['fetch', 'scheduled', 'database', 'event'] as const;
const METHOD_OF_TRIGGER: Record<string, keyof Methods> = {
  schedule: 'scheduled',
  database: 'database',
  event: 'event',
};

export function methodsOf(exported: unknown): Methods {
  const methods = Object(exported) as Methods;
  if (METHODS.some((name) => typeof methods[name] === 'function')) return methods;
  if (typeof exported === 'function') return { fetch: exported as Method };
  throw new TypeError(
    `The default export must be a function, or an object with one of the methods ${METHODS.join(', ')}.`,
  );
}

/** A whole number that a JavaScript number cannot hold, such as a 64-bit id, becomes its digits as text. */
function parseInput(): unknown {
  const text = decode(readAll(Source.requestBody));
  if (!/\d{16}/.test(text)) return JSON.parse(text);
  return JSON.parse(text, (_key, value: unknown, context?: { source?: string }) =>
    typeof value === 'number' && !Number.isSafeInteger(value) && /^-?\d+$/.test(context?.source ?? '')
      ? context?.source
      : value,
  );
}

function inputFor(method: keyof Methods): unknown {
  if (method !== 'scheduled') return parseInput();
  const { cron, scheduled_time } = parseInput() as { cron: string; scheduled_time: string };
  return { cron, scheduledTime: Date.parse(scheduled_time) };
}

/** Calls the trigger's own method, or else `fetch`. */
export function dispatch(methods: Methods, head: RequestHead, env: Env, context: Context): unknown {
  const own = METHOD_OF_TRIGGER[head[0]];
  if (own && methods[own]) return methods[own](inputFor(own), env, context);
  if (!methods.fetch)
    throw new TypeError(`The default export has no ${own ? `${own} or fetch` : 'fetch'} method.`);
  return methods.fetch(incomingRequest(head[1], head[2], head[3]), env, context);
}

/** Only a request needs an answer. */
export function responseOf(result: unknown, trigger: string): Response {
  if (result instanceof Response) return result;
  if (trigger in METHOD_OF_TRIGGER) return new Response(null, { status: 204 });
  throw new TypeError(
    `fetch must return a Response, but it returned ${result === null ? 'null' : typeof result}.`,
  );
}
