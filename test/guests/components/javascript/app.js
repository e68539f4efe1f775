let calls = 0;

async function post(url) {
  try {
    const response = await fetch(url, { method: 'POST', headers: { 'x-test': 'sent' }, body: 'ping' });
    return `${response.status} ${await response.text()}`;
  } catch {
    return 'failed';
  }
}

async function answer(path, text) {
  if (path === '/hello') return `Hello, call ${calls}`;
  if (path === '/fetch') return (await Promise.all(text.split(' ').map(post))).join(', ');
  if (path === '/sleep') return new Promise((resolve) => setTimeout(resolve, Number(text), 'awake'));
  if (path === '/chance') return `${Date.now()} ${crypto.randomUUID()}`;
  if (path === '/grow') return String(new Uint8Array(Number(text)).length);
  if (path === '/log') {
    console.log(`out ${text}`);
    console.error(`err ${text}`);
    return 'logged';
  }
  while (path === '/loop');
  throw new Error('no such case');
}

async function respond(request) {
  calls++;
  const { pathname, search } = new URL(request.url);
  const headers = { 'content-type': 'text/plain' };
  if (!pathname.startsWith('/echo'))
    return new Response(await answer(pathname, await request.text()), { headers });
  headers['x-seen'] = `${request.method} ${pathname}${search}`;
  headers['x-test'] = request.headers.get('x-test');
  return new Response(await request.arrayBuffer(), { status: 201, headers });
}

globalThis.addEventListener('fetch', (event) => event.respondWith(respond(event.request)));
