import { Buffer } from 'node:buffer';
import { EventEmitter } from 'node:events';
import path from 'node:path';
import { chunksOf, hex, sleep, streamOf, thrown, utf8 } from './tools.mjs';

export const platform = {
  urlParts() {
    const url = new URL('../b c/é?x=1&y=%20#top', 'https://user:pw@bücher.example:8443/a/z/');
    const { href, origin, host, pathname, search, hash, username } = url;
    return [
      href,
      origin,
      host,
      pathname,
      search,
      hash,
      username,
      url,
      URL.parse('nope'),
      URL.canParse('/a', 'http://b'),
    ];
  },
  urlErrors: async () => [
    await thrown(() => new URL('nope')),
    await thrown(() => (new URL('http://a').href = 'nope')),
  ],
  searchParamsFollowTheirUrl() {
    const url = new URL('https://a.example/?b=2&a=1&b=3');
    const params = url.searchParams;
    const seen = [params === url.searchParams, params.getAll('b')];
    params.set('q', 'x y&é');
    params.delete('b', '2');
    params.sort();
    seen.push(url.href);
    url.search = '?z=9';
    seen.push([...params]);
    url.href = 'https://b.example/?k=v';
    params.delete('k');
    return [...seen, url.href];
  },
  searchParamsFromAnything: () =>
    [
      { a: 1, b: 'é' },
      [
        ['a', 'b'],
        ['a', 'c'],
      ],
      new Map([['m', 'n']]),
      '?a=b+c&&d&e=%zz&f==',
      new URLSearchParams('p=q'),
      undefined,
    ]
      .map((init) => new URLSearchParams(init))
      .map((params) => [String(params), params.size, params.has('a', 'c'), Object.fromEntries(params)]),
  headers() {
    const headers = new Headers({ B: ' two ', a: 1 });
    headers.append('A', '3');
    headers.append('set-cookie', 'x=1');
    headers.append('set-cookie', 'y=2');
    const copy = new Headers(headers);
    copy.delete('a');
    const fromMap = new Headers(new Map([['m', 'n']]));
    return [
      [...headers],
      [...copy.keys()],
      headers.getSetCookie(),
      headers.get('none'),
      [...fromMap],
      String(headers),
    ];
  },
  headerErrors: () =>
    Promise.all(
      [{ 'a b': '1' }, { a: 'x\ny' }, [['a']], new Set([['a']])].map((init) =>
        thrown(() => new Headers(init)),
      ),
    ),
  async text() {
    const streaming = new TextDecoder();
    return [
      hex(utf8('aé請😀\ud800\0')),
      streaming.decode(Uint8Array.of(0xe8, 0xab), { stream: true }) +
        streaming.decode(Uint8Array.of(0x8b, 0xff)),
      new TextDecoder().decode(Uint8Array.of(0xef, 0xbb, 0xbf, 0x41)),
      new TextDecoder('latin1').decode(Uint8Array.from({ length: 128 }, (_, index) => 128 + index)),
      new TextDecoder('iso-8859-1').encoding,
      new TextDecoder('utf-16le').decode(Uint16Array.of(0x8acb)),
      await thrown(() => new TextDecoder('utf-8', { fatal: true }).decode(Uint8Array.of(0xff))),
      await thrown(() => new TextDecoder('nope')),
    ];
  },
  base64: async () => [
    btoa('é\0'),
    atob(' 6QA= '),
    await thrown(() => btoa('請')),
    await thrown(() => atob('*')),
  ],
  async clone() {
    const original = {
      at: new Date(5),
      map: new Map([[1, new Set([2])]]),
      bytes: Uint8Array.of(1),
      pattern: /a/g,
      big: 1n,
    };
    original.self = original;
    const copy = structuredClone(original);
    return [
      copy.self === copy,
      copy.at,
      [...copy.map.get(1)],
      [...copy.bytes],
      String(copy.pattern),
      String(copy.big),
      await thrown(() => structuredClone(() => 1)),
    ];
  },
  async bodies() {
    const bodies = [
      'é',
      utf8('bytes').subarray(1),
      utf8('buffer').buffer,
      new URLSearchParams({ a: 'b c' }),
      new Blob(['x', utf8('y')], { type: 'Text/X' }),
      streamOf(utf8('s'), utf8('t')),
      null,
    ];
    const responses = bodies.map((body) => new Response(body));
    return Promise.all(
      responses.map(async (response) => [
        response.headers.get('content-type'),
        await response.text(),
        response.bodyUsed,
      ]),
    );
  },
  async bodiesAreReadOnce() {
    const response = new Response('once');
    const copy = response.clone();
    const wrapped = new Response(copy.body, copy);
    const first = await response.text();
    return [
      first,
      await thrown(() => response.text()),
      await thrown(() => response.clone()),
      await wrapped.text(),
      copy.bodyUsed,
      await thrown(() => new Response('{').json()),
    ];
  },
  async cloneOfAStream() {
    const response = new Response(streamOf(utf8('a'), utf8('b')));
    const copy = response.clone();
    return [
      hex(await response.arrayBuffer()),
      hex(await copy.bytes()),
      (await chunksOf(new Response('xy').body)).map(hex),
    ];
  },
  async responses() {
    const describe = ({ status, statusText, ok, headers, redirected, url }) => [
      status,
      statusText,
      ok,
      [...headers],
      redirected,
      url,
    ];
    const faults = [
      () => new Response('', { status: 99 }),
      () => new Response('x', { status: 204 }),
      () => Response.redirect('http://a', 200),
    ];
    return [
      [
        Response.json({ a: 1 }, { status: 201 }),
        Response.redirect('https://a.example/x', 307),
        new Response(null, { status: 404, statusText: 'Gone fishing' }),
      ].map(describe),
      await Promise.all(faults.map(thrown)),
    ];
  },
  async requests() {
    const first = new Request('https://a.example/x?y', { method: 'post', body: 'hi', headers: { a: 'b' } });
    const second = new Request(first.clone(), { method: 'PUT' });
    const third = new Request('https://b.example/', first);
    const describe = async (request) => [
      request.method,
      request.url,
      [...request.headers],
      request.redirect,
      request.signal.aborted,
      await request.text(),
    ];
    return [
      await describe(second),
      await describe(third),
      await thrown(() => new Request('/x')),
      await thrown(() => new Request('http://a', { body: 'x' })),
    ];
  },
  async blobs() {
    const file = new File(['héllo', new Blob([' world'])], 'a.txt', { type: 'text/plain', lastModified: 7 });
    return [
      file.size,
      file.name,
      file.type,
      file.lastModified,
      await file.slice(1, 3).text(),
      hex(await file.bytes()),
      await new Response(file.stream()).text(),
      file instanceof Blob,
    ];
  },
  async formsRoundTrip() {
    const form = new FormData();
    form.append('a', 'one\r\ntwo');
    form.append('a', 'é');
    form.append('file', new Blob([Uint8Array.of(0, 255)], { type: 'image/png' }), '請求書.png');
    const parsed = await new Response(form).formData();
    const { name, type } = parsed.get('file');
    const encoded = await new Response(new URLSearchParams('a=1&b=%C3%A9')).formData();
    return [
      parsed.getAll('a'),
      name,
      type,
      hex(await parsed.get('file').arrayBuffer()),
      [...encoded],
      await thrown(() => new Response('x').formData()),
    ];
  },
  async streams() {
    const upper = new TransformStream({
      transform: (text, controller) => controller.enqueue(text.toUpperCase()),
    });
    const bytes = utf8('grüße');
    const text = streamOf(bytes.subarray(0, 3), bytes.subarray(3))
      .pipeThrough(new TextDecoderStream())
      .pipeThrough(upper);
    const written = [];
    await streamOf(1, 2).pipeTo(new WritableStream({ write: (chunk) => void written.push(chunk) }));
    return [await new Response(text.pipeThrough(new TextEncoderStream())).text(), written];
  },
  async timers() {
    const order = [];
    setTimeout((word) => order.push(word), 60, 'late');
    setTimeout(() => order.push('first'));
    setTimeout(() => order.push('second'));
    clearTimeout(setTimeout(() => order.push('never'), 1));
    queueMicrotask(() => order.push('microtask'));
    let ticks = 0;
    await new Promise((resolve) => {
      const interval = setInterval(() => ++ticks === 3 && resolve(clearInterval(interval)), 1);
    });
    await sleep(80);
    return [order, ticks];
  },
  async aborts() {
    const controller = new AbortController();
    const joined = AbortSignal.any([controller.signal]);
    const heard = [];
    controller.signal.addEventListener('abort', ({ type }) => heard.push(type), { once: true });
    controller.abort();
    controller.abort('again');
    const timed = AbortSignal.timeout(1);
    await new Promise((resolve) => (timed.onabort = resolve));
    return [
      heard,
      joined.reason.name,
      timed.reason.name,
      AbortSignal.abort('why').reason,
      await thrown(() => joined.throwIfAborted()),
    ];
  },
  events() {
    const target = new EventTarget();
    const heard = [];
    target.addEventListener('x', ({ detail }) => heard.push(detail));
    target.dispatchEvent(new CustomEvent('x', { detail: 4 }));
    new EventEmitter().on('y', (value) => heard.push(value)).emit('y', 5);
    return heard;
  },
  nodeModules: () => [
    Buffer.from('é?>~').toString('base64url'),
    Buffer.from('w6k_Pn4', 'base64url').toString(),
    Buffer.from('00ff', 'hex').toString('base64'),
    ['indexOf', 'lastIndexOf', 'includes', 'equals'].map((name) =>
      Buffer.from('aabab')[name](Uint8Array.of(97, 98)),
    ),
    [2, -2, 4].map((start) => Buffer.from('aabab').indexOf(Uint8Array.of(97, 98), start)),
    Buffer.from('ab').copy(new Uint8Array(4)),
    Buffer.alloc(3).fill(Uint8Array.of(1, 2)).toString('hex'),
    path.join('a', '../b', 'c.txt'),
    path.extname('x.tar.gz'),
  ],
  language: async () => [
    Object.groupBy([1, 2, 3], (number) => number % 2),
    'a1'.match(/(?<digit>\d)/).groups,
    new Date('2026-03-29T01:30:00+02:00').toISOString(),
    String(2n ** 70n),
    'é'.normalize('NFD').length,
    await thrown(function deeper() {
      return deeper() + 1;
    }),
  ],
};
