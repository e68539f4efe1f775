import { hex, streamOf, thrown, utf8 } from './tools.mjs';

export const network = {
  async fetchSends({ upstream }) {
    const echo = async (init) => (await fetch(`${upstream}/echo?q=é`, init)).json();
    return [
      await echo(),
      await echo({ method: 'PUT', headers: { 'X-Note': 'hi' }, body: 'é' }),
      await echo({ method: 'POST', body: new URLSearchParams({ a: 'b' }) }),
      await echo({ method: 'PATCH', body: streamOf(utf8('a'), utf8('b')) }),
    ];
  },
  async fetchReceives({ upstream }) {
    const reply = await fetch(`${upstream}/cookies`);
    const missing = await fetch(`${upstream}/missing`);
    return [
      reply.headers.getSetCookie(),
      hex(await reply.arrayBuffer()),
      missing.status,
      missing.statusText,
      missing.ok,
      await (await fetch(`${upstream}/gzip`)).text(),
    ];
  },
  async redirects({ upstream }) {
    const followed = await fetch(`${upstream}/redirect`);
    const manual = await fetch(`${upstream}/redirect`, { redirect: 'manual' });
    return [
      followed.status,
      followed.redirected,
      followed.url,
      manual.status,
      manual.redirected,
      manual.headers.get('location'),
    ];
  },
  /** The upstream answers none of these until it has them all. */
  together: ({ upstream }) =>
    Promise.all([1, 2, 3, 4].map(async (id) => (await fetch(`${upstream}/barrier?id=${id}`)).text())),
  many: ({ upstream }) =>
    Promise.all(
      Array.from({ length: 70 }, async (_, id) => (await (await fetch(`${upstream}/echo?${id}`)).json()).url),
    ),
  async timeOutsAndAborts({ upstream }) {
    const controller = new AbortController();
    const slow = thrown(() => fetch(`${upstream}/never`, { signal: controller.signal }));
    const quick = await fetch(`${upstream}/echo`, { signal: AbortSignal.timeout(30_000) });
    controller.abort();
    return [
      quick.status,
      await slow,
      await thrown(() => fetch(`${upstream}/never`, { signal: AbortSignal.timeout(20) })),
      await thrown(() => fetch('nope')),
    ];
  },
};
