import { runCall } from './call';
import { type Methods, methodsOf } from './dispatch';
import { runUntil } from './event-loop';
import { inspect } from './inspect';
import { currentPositions, locate } from './stack';

type Load = () => Promise<Load | undefined>;

let methods: Methods | undefined;
/** The top-level code that each call must run for itself. */
let deferred: Load | undefined;
let loading: Promise<void> | undefined;

/** Hono builds its router at the first request, and every call would be the first. No handler runs here. */
function buildRouter(app: object | undefined): void {
  const { router, routes } = Object(app) as {
    router?: { match?(method: string, path: string): unknown };
    routes?: unknown;
  };
  if (Array.isArray(routes)) router?.match?.('GET', '/');
}

/** What the script of libs/platform/toolchain/script.ts and its builder call, as `__annal`. */
export const builder = {
  locate,
  importMeta: {},
  stack: currentPositions,
  serve: (exported: unknown): void => void (methods = methodsOf(exported)),

  load(run: Load): void {
    loading = run().then((rest) => {
      deferred = rest;
      buildRouter(methods);
    });
  },

  /** Empty, or the failure as JSON. */
  finishLoading(): string {
    let failure: string | undefined;
    let isLoaded = false;
    const onError = (error: unknown): void =>
      void (failure ??= `As it loads, the function throws ${inspect(error)}`);
    void loading?.then(() => (isLoaded = true), onError);
    loading = undefined;
    if (!runUntil(() => isLoaded || failure !== undefined, onError))
      failure = 'As it loads, the function waits for a promise that nothing will settle.';
    return failure === undefined ? '' : JSON.stringify({ failure, stack: [] });
  },
};

export function onCall(): void {
  runCall(deferred ? deferred().then(() => methods as Methods) : (methods as Methods));
}
