import type { Context, Env, Handler } from '../../../types';

let calls = 0;

function explode(): never {
  throw new RangeError('out of range');
}

const ROUTES: Record<string, (request: Request, env: Env, ctx: Context) => unknown> = {
  state: () => [
    ++calls,
    Reflect.set(globalThis, 'seen', !('seen' in globalThis)) && Reflect.get(globalThis, 'seen'),
  ],
  random: () => [Math.random(), crypto.randomUUID()],
  request: ({ method, url, headers }) => [
    method,
    url,
    headers.get('x-forwarded-prefix'),
    headers.get('authorization'),
  ],
  variables: (_request, env) => [{ ...env }, process.env.SECRET],
  logs(_request, env) {
    console.log('%s is %d', 'one', 1, { nested: [1n, new Map([['k', 'v']])] });
    console.warn(`key=${env.SECRET}`);
    console.error(new Error('shown'));
  },
  throws: () => explode(),
  parses: async (request) => await request.json(),
  doubles() {
    for (let text = 'x'; ;) text += text;
  },
  leaks: (_request, env) => Promise.reject(new Error(`bad ${env.SECRET}`)),
  stuck: () => new Promise(() => undefined),
  spins() {
    for (;;);
  },
  hoards() {
    for (const kept = []; ;) kept.push(new Uint8Array(1 << 20));
  },
  fetches: async (request) =>
    fetch(await request.text()).catch((error: Error) => [error.name, error.message]),
  async background(request, _env, ctx) {
    const url = await request.text();
    ctx.waitUntil(fetch(`${url}/after?ms=20`).then(() => console.log('finished')));
    void fetch(`${url}/held`);
    void Promise.reject(new Error('floating'));
  },
  async kv(_request, { KV }) {
    await KV.put('..', '{"a":1}', { expirationTtl: 600 });
    await KV.put('a/b é?', Uint8Array.of(0, 255));
    await KV.put('gone', 'x');
    await KV.delete('gone');
    const first = await KV.list({ limit: 1 });
    return {
      values: [
        await KV.get('..'),
        await KV.get('..', 'json'),
        [...new Uint8Array((await KV.get('a/b é?', { type: 'arrayBuffer' }))!)],
        await KV.get('gone'),
      ],
      pages: [first, await KV.list({ cursor: first.cursor })],
      refusal: await KV.increment('..').catch((error: { code: string }) => error.code),
      updated: [await KV.update('..', (text) => `${text}!`), (await KV.list({ prefix: '.' })).keys],
    };
  },
  counts: (_request, { KV }) =>
    Promise.all([KV.increment('sum', 2), KV.update('text', (text) => `${text ?? ''}x`)]),
};

export default {
  async fetch(request, env, ctx) {
    const route = new URL(request.url).pathname.split('/')[1] || 'request';
    if (route === 'nothing') return undefined as never;
    return Response.json((await ROUTES[route]!(request, env, ctx)) ?? null);
  },
  scheduled: (controller) => console.log(JSON.stringify(controller)),
  database(change, _env, ctx) {
    console.log(JSON.stringify([change.table, change.operation, change.new]));
    if (change.new?.fails) ctx.waitUntil(Promise.reject(new Error('in the background')));
  },
} satisfies Handler;
