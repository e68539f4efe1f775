import { createHmac } from 'node:crypto';
import { useServer } from '../support/annal';
import { bodyOf, expectError } from '../support/api';
import { eventually } from '../support/eventually';
import { echoes, prints, sleeps } from '../support/guests';
import { RawRequest } from '../support/raw-http';

const MIB = 2 ** 20;
const SECRET = 'a webhook secret';
const SIGNED = { 'x-webhook-signature': 'sha256=0' };

// The shares of this budget are 32 MiB for bodies, 12 MiB for those with no token, and 24 MiB for replies.
const held = useServer({ ANNAL_MEMORY_BUDGET: '96MiB' });
let open: RawRequest[] = [];
let echo: string, hook: string;

beforeAll(async () => {
  echo = await held.api.create(await echoes());
  hook = await held.api.create(await prints('ok'), { trigger: { Webhook: { secret: SECRET } } });
});
afterEach(async () => {
  for (const { socket } of open) socket.destroy();
  open = [];
  for (const use of ['bodies', 'anonymous_bodies', 'replies']) await holds(use, 0);
});

const token = () => ({ authorization: `Bearer ${held.api.token}` });

function begin(start: string, headers: Record<string, string | number>, endsHead = true) {
  const request = new RawRequest(held.api.url, start, headers, endsHead);
  open.push(request);
  return request;
}

async function metric(name: string, use: string) {
  const { text } = await held.api.get('/metrics');
  return Number(new RegExp(`^annal_memory_${name}\\{use="${use}"\\} (\\d+)`, 'm').exec(text)?.[1]);
}

const holds = (use: string, bytes: number) =>
  eventually(async () => expect(await metric('held_bytes', use)).toBe(bytes));

function sendWebhook(body: Buffer) {
  const headers = {
    'x-webhook-signature': `sha256=${createHmac('sha256', SECRET).update(body).digest('hex')}`,
  };
  return held.api.anonymous.send('POST', `/functions/v1/webhook/${hook}`, { body, headers });
}

describe('before a body is taken', () => {
  it.each<[string, () => string, () => object, number, string]>([
    ['the route', () => 'POST /nosuch', token, 404, 'NOT_FOUND'],
    ['the token', () => `POST /functions/v1/invoke/${echo}`, () => ({}), 401, 'UNAUTHORIZED'],
    ["a deploy's token", () => 'POST /functions/v1/deploy', () => ({}), 401, 'UNAUTHORIZED'],
    ["a call's function", () => 'POST /functions/v1/invoke/nosuch', token, 404, 'FUNCTION_NOT_FOUND'],
    ["an update's function", () => 'PATCH /functions/v1/nosuch', token, 404, 'FUNCTION_NOT_FOUND'],
    ["a replay's function", () => 'POST /functions/v1/nosuch/replay', token, 404, 'FUNCTION_NOT_FOUND'],
    [
      "a webhook's function",
      () => 'POST /functions/v1/webhook/nosuch',
      () => SIGNED,
      404,
      'FUNCTION_NOT_FOUND',
    ],
    [
      'that a webhook is signed',
      () => `POST /functions/v1/webhook/${hook}`,
      () => ({}),
      401,
      'INVALID_SIGNATURE',
    ],
    ['the declared length', () => 'POST /api/entities', token, 413, 'PAYLOAD_TOO_LARGE'],
  ])('checks %s', async (_, start, headers, status, code) => {
    const request = begin(start(), { ...headers(), 'content-length': 5 * MIB, expect: '100-continue' });
    await request.receives(code);
    expect(request.received).toMatch(new RegExp(`^HTTP/1.1 ${status} `));
  });

  it("checks a public function's rate limit, and counts a body with no token in that share", async () => {
    const name = await held.api.create(await echoes(), { config: { public: true, rate_limit: 0.01 } });
    const headers = { 'content-length': 5 * MIB, expect: '100-continue' };
    await begin(`POST /functions/v1/invoke/${name}`, headers).receives(/^HTTP\/1.1 100 /);
    await holds('anonymous_bodies', 5 * MIB);
    await holds('bodies', 0);
    await begin(`POST /functions/v1/invoke/${name}`, headers).receives(/^HTTP\/1.1 429 /);
  });

  it('asks for it once all that has passed', async () => {
    const request = begin(`POST /functions/v1/invoke/${echo}`, {
      ...token(),
      'content-length': 5,
      expect: '100-continue',
    });
    await request.receives(/^HTTP\/1.1 100 /);
    request.socket.write('hello');
    await request.receives(/HTTP\/1.1 200 .*hello$/s);
  });
});

describe('bodies in flight', () => {
  it('get 503 past their share, while small ones still pass', async () => {
    const large = Buffer.alloc(5 * MIB, 'x');
    for (let count = 0; count < 6; count++)
      begin(`POST /functions/v1/invoke/${echo}`, { ...token(), 'content-length': large.length });
    await holds('bodies', 30 * MIB);
    const before = await metric('refusals_total', 'bodies');

    const refused = await held.api.invoke(echo, large);
    expectError(refused, 503, 'OVERLOADED', 'ANNAL_MEMORY_BUDGET');
    expect(refused.headers.get('retry-after')).toBe('1');
    expect(await metric('refusals_total', 'bodies')).toBe(before + 1);
    expect((await held.api.invoke(echo, 'small')).text).toBe('small');

    open[0]!.socket.destroy();
    expect((await held.api.invoke(echo, large)).bytes.equals(large)).toBe(true);
  });

  it('of unknown length are counted as they arrive', async () => {
    const chunk = `${(5 * MIB).toString(16)}\r\n${'x'.repeat(5 * MIB)}\r\n`;
    for (let count = 1; count <= 7; count++) {
      begin(`POST /functions/v1/invoke/${echo}`, { ...token(), 'transfer-encoding': 'chunked' }).socket.write(
        chunk,
      );
      if (count < 7) await holds('bodies', count * 5 * MIB);
    }
    await open[6]!.receives(/^HTTP\/1.1 503 .*OVERLOADED/s);
    open[0]!.socket.write('0\r\n\r\n');
    await open[0]!.receives(/^HTTP\/1.1 200 .*content-length: 5242880/s);
  });

  it("with no token cannot take the share of those with one, or a small webhook's", async () => {
    for (let count = 0; count < 20; count++)
      begin(`POST /functions/v1/webhook/${hook}`, { ...SIGNED, 'content-length': 5 * MIB });
    await eventually(() =>
      expect(open.filter(({ received }) => received.includes('OVERLOADED'))).toHaveLength(18),
    );
    await holds('anonymous_bodies', 10 * MIB);
    expect((await held.api.invoke(echo, Buffer.alloc(6 * MIB))).status).toBe(200);
    bodyOf(await sendWebhook(Buffer.from('{}')), 202);
  });

  it('stay counted while their call runs, though the caller has left', async () => {
    const name = await held.api.create(await sleeps(3000));
    const { socket } = begin(`POST /functions/v1/invoke/${name}`, { ...token(), 'content-length': MIB });
    socket.write(Buffer.alloc(MIB));
    await eventually(async () =>
      expect((await held.api.get('/metrics')).text).toMatch(/^annal_calls_parked 1$/m),
    );
    socket.destroy();
    expect(await metric('held_bytes', 'bodies')).toBe(MIB);
  });
});

it('times out senders that stall or trickle, and drops a reader that stalls, but not a slow sender', async () => {
  const upload = (route: string, headers: object) =>
    begin(`POST /functions/v1/${route}`, { ...headers, 'content-length': MIB });
  const [stalls, trickles, slow] = [
    upload(`webhook/${hook}`, SIGNED),
    upload(`invoke/${echo}`, token()),
    upload(`invoke/${echo}`, token()),
  ];
  const reader = begin(`POST /functions/v1/invoke/${echo}`, { ...token(), 'content-length': 6 * MIB });
  reader.socket.pause().write(Buffer.alloc(6 * MIB));
  let sent = 0;
  const drip = setInterval(() => {
    trickles.socket.write('x');
    slow.socket.write('x'.repeat(1000));
    sent += 1000;
  }, 200);
  try {
    await holds('replies', 6 * MIB);
    for (const request of [stalls, trickles]) await request.receives(/^HTTP\/1.1 408 .*REQUEST_TIMEOUT/s);
    await stalls.closed;
    await holds('replies', 0);
  } finally {
    clearInterval(drip);
  }
  slow.socket.write('x'.repeat(MIB - sent));
  await slow.receives(/^HTTP\/1.1 200 /);
});

it('refuses a call before it runs, when replies like its last one are going unread', async () => {
  const name = await held.api.create(await echoes());
  for (let count = 1; count <= 4; count++) {
    const { socket } = begin(`POST /functions/v1/invoke/${name}`, { ...token(), 'content-length': 6 * MIB });
    socket.pause().write(Buffer.alloc(6 * MIB));
    await holds('replies', count * 6 * MIB);
  }
  expectError(await held.api.invoke(name, 'x'), 503, 'OVERLOADED', "this function's reply");
  expectError(await held.api.invoke(echo, Buffer.alloc(MIB)), 503, 'OVERLOADED', 'reply');
  const entity = { entity_type: 'note', name: 'large', data: 'x'.repeat(400_000) };
  const { id } = bodyOf(await held.api.post('/api/entities', entity), 201);
  expectError(await held.api.get(`/api/entities/${id}`), 503, 'OVERLOADED', 'this reply');
});

it('refuses the oldest of too many connections whose headers never end', async () => {
  for (let count = 0; count < 70; count++) begin('GET /healthz', { padding: 'x'.repeat(60_000) }, false);
  await open[0]!.receives(/^HTTP\/1.1 503 .*OVERLOADED/s);
  open[69]!.socket.write('\r\n');
  await open[69]!.receives(/^HTTP\/1.1 200 /);
});
