import { Hono } from 'hono';
import { getCookie, setCookie } from 'hono/cookie';
import { cors } from 'hono/cors';
import { etag } from 'hono/etag';
import { streamText } from 'hono/streaming';
import { importJWK, jwtVerify, SignJWT } from 'jose';
import * as z from 'zod';
import { thrown, utf8 } from './tools.mjs';

const app = new Hono()
  .use(cors(), etag())
  .get('/items/:id', (c) => {
    setCookie(c, 'seen', c.req.param('id'));
    return c.json({ page: c.req.query('page'), user: getCookie(c, 'user') });
  })
  .post('/form', async (c) => c.json(await c.req.parseBody()))
  .get('/stream', (c) =>
    streamText(c, async (stream) => {
      await stream.writeln('one');
      await stream.sleep(2);
      await stream.write('two');
    }),
  );

export const libraries = {
  async hono() {
    const calls = [
      ['/items/é?page=2', { headers: { cookie: 'user=ada' } }],
      ['/form', { method: 'POST', body: new URLSearchParams({ a: 'b' }) }],
      ['/stream'],
      ['/none', { method: 'OPTIONS' }],
      ['/none'],
    ];
    const replies = [];
    for (const call of calls) {
      const reply = await app.request(...call);
      replies.push([reply.status, [...reply.headers], await reply.text()]);
    }
    return replies;
  },
  zod() {
    const schema = z.object({
      email: z.email(),
      site: z.url(),
      count: z.coerce.number().int(),
      tags: z.array(z.string()).default([]),
    });
    return [
      schema.parse({ email: 'a@b.example', site: 'https://a.example', count: '3' }),
      z.flattenError(schema.safeParse({ email: 'a', site: 1 }).error),
    ];
  },
  async jose({ rs256, es256 }) {
    const secret = utf8('a secret of at least thirty-two bytes');
    const results = [];
    for (const [alg, pair] of Object.entries({ HS256: undefined, RS256: rs256, ES256: es256 })) {
      const [signer, checker] = pair
        ? [await importJWK(pair.privateJwk, alg), await importJWK(pair.publicJwk, alg)]
        : [secret, secret];
      const token = await new SignJWT({ sub: 'é' }).setProtectedHeader({ alg }).sign(signer);
      results.push(
        alg !== 'ES256' && token,
        (await jwtVerify(token, checker)).payload,
        await thrown(() => jwtVerify(token.replace('.e', '.f'), checker)),
      );
    }
    return results;
  },
};
