import type { Context, Env } from '../../../types';
import { dispatch, type Methods, responseOf } from './dispatch';
import { runUntil } from './event-loop';
import { countUnderWay } from './exchanges';
import { host, type RequestHead, Sink, Source, write } from './host';
import { inspect } from './inspect';
import { kv } from './kv';
import { lazyVariables } from './variables';
import { bodies } from './web/body';
import { readContent } from './web/content';
import { Response } from './web/response';

// Each call starts from the snapshot, so this module's state is that of one call.

const env = lazyVariables({ KV: kv }) as Env;
/** The handler, and the promises given to `waitUntil`, that have not settled. */
let unsettled = 1;
let hasAnswered = false;
let hasFailed = false;

function fail(message: string): void {
  if (!hasFailed) write(Sink.failure, message);
  hasFailed = true;
}

/** A caller still gets the response. A delivery has no caller, so it fails, and is tried again. */
function onUncaught(error: unknown): void {
  const message = `Uncaught ${inspect(error)}`;
  write(Sink.error, message);
  if (env.ANNAL_DELIVERY_ID !== undefined || env.ANNAL_TRIGGER !== 'http') fail(message);
}

const context: Context = {
  waitUntil(promise) {
    unsettled++;
    void Promise.resolve(promise)
      .catch(onUncaught)
      .finally(() => unsettled--);
  },
  // Some frameworks call it. A function has no origin to pass a request on to.
  passThroughOnException: () => undefined,
};

async function answer(methods: Methods | Promise<Methods>): Promise<void> {
  try {
    const head = JSON.parse(host.readText(Source.requestHead)) as RequestHead;
    // Each needless wait costs an interpreter about a microsecond.
    const result = dispatch(methods instanceof Promise ? await methods : methods, head, env, context);
    const response = result instanceof Response ? result : responseOf(await result, head[0]);
    const content = readContent(bodies.take(response) ?? '');
    const body = content instanceof Promise ? await content : content;
    let text = `${response.status}\n`;
    response.headers.forEach((value, name) => (text += `${name}:${value}\n`));
    write(Sink.output, `${text}\n`);
    write(Sink.output, body);
  } catch (error) {
    fail(`Uncaught ${inspect(error)}`);
  } finally {
    hasAnswered = true;
    unsettled--;
  }
}

const isDone = (): boolean => unsettled === 0;

export function runCall(methods: Methods | Promise<Methods>): void {
  void answer(methods);
  if (!runUntil(isDone, onUncaught)) {
    const message = 'can never finish: it waits for a promise that nothing will settle.';
    if (hasAnswered) write(Sink.warn, `The work given to ctx.waitUntil ${message}`);
    else fail(`The handler ${message}`);
  }
  if (countUnderWay() > 0 && !hasFailed)
    write(
      Sink.warn,
      `The call ended with ${countUnderWay()} of its requests unanswered, and gave them up. Await each, or pass it to ctx.waitUntil.`,
    );
}
