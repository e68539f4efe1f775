// One function with a case for each path. It runs unchanged on Annal and on workerd.
import { cryptography } from './crypto.mjs';
import { libraries } from './libraries.mjs';
import { network } from './network.mjs';
import { platform } from './platform.mjs';
import { hex, streamOf, utf8 } from './tools.mjs';

const CASES = { ...platform, ...cryptography, ...network, ...libraries };

const EXCHANGES = {
  list: () => Response.json(Object.keys(CASES)),
  async inspect(request) {
    const { pathname, search } = new URL(request.url);
    return Response.json([
      request.method,
      pathname,
      search,
      request.headers.get('x-note'),
      request.body === null,
      hex(await request.arrayBuffer()),
    ]);
  },
  async upload(request) {
    const form = await request.formData();
    return Response.json([form.get('note'), form.get('file').name, await form.get('file').text()]);
  },
  echo: (request) =>
    new Response(request.body, { status: 202, headers: { 'content-type': 'application/x-echo' } }),
  streamed: () =>
    new Response(streamOf(utf8('a'), Uint8Array.of(255)), {
      headers: [
        ['content-type', 'a/b'],
        ['set-cookie', 'a=1'],
        ['set-cookie', 'b=2'],
        ['status', 'fine'],
      ],
    }),
  empty: () => new Response(null, { status: 204 }),
  moved: () => Response.redirect('https://a.example/', 301),
};

export default {
  async fetch(request) {
    const name = new URL(request.url).pathname.split('/')[1];
    return EXCHANGES[name]?.(request) ?? Response.json(await CASES[name](await request.json()));
  },
};
