import { createHmac } from 'node:crypto';
import { Webhook } from 'standardwebhooks';
import Stripe from 'stripe';
// Its package exports nothing that `require` can reach.
import { sign } from '../../../node_modules/@octokit/webhooks-methods/dist-node/index.js';
import { describeOnPair, useServer } from '../../support/annal';
import { bodyOf, expectError } from '../../support/api';
import { command, INPUT, logsInput, write } from '../../support/guests';
import { deliveriesOf, invocationsOf, loggedBy } from './support';

const SECRET = `whsec_${Buffer.from('a webhook key for tests').toString('base64')}`;
const OTHER_SECRET = `whsec_${Buffer.from('another key').toString('base64')}`;
const BODY = '{ "id":"evt_1", "event_id":"Ev1", "b":1.0,  "a":"é" }';

type Signer = (body: string, secret: string, seconds: number) => Promise<Record<string, string>>;

const hmac = (secret: string, text: string | Buffer) => createHmac('sha256', secret).update(text);
/** The bar keeps the input's last newline from being taken for the end of a log line. */
const logsInputAndBar = `(call $write (i32.const 2) (i32.const ${INPUT}) (call $read)) ${write(2, 1)}`;
const now = () => Math.floor(Date.now() / 1000);

const standard =
  (prefix: string): Signer =>
  async (body, secret, seconds) => ({
    [`${prefix}-id`]: 'msg_1',
    [`${prefix}-timestamp`]: String(seconds),
    [`${prefix}-signature`]: `v1,b2xk ${new Webhook(secret).sign('msg_1', new Date(seconds * 1000), body)}`,
  });

const slack: Signer = async (body, secret, seconds) => ({
  'x-slack-request-timestamp': String(seconds),
  'x-slack-signature': `v0=${hmac(secret, `v0:${seconds}:${body}`).digest('hex')}`,
});

// Shopify and Slack publish no library that signs.
const SENDERS: { sender: string; scheme: string; isTimed: boolean; signer: Signer }[] = [
  {
    sender: 'GitHub',
    scheme: 'hmac',
    isTimed: false,
    signer: async (body, secret) => ({
      'x-hub-signature-256': await sign(secret, body),
      'x-github-delivery': 'd-1',
    }),
  },
  {
    sender: 'Bitbucket',
    scheme: 'hmac',
    isTimed: false,
    signer: async (body, secret) => ({
      'x-hub-signature': await sign(secret, body),
      'x-request-uuid': 'r-1',
    }),
  },
  {
    sender: 'Stripe',
    scheme: 'stripe',
    isTimed: true,
    signer: async (payload, secret, timestamp) => ({
      'stripe-signature': Stripe.webhooks
        .generateTestHeaderString({ payload, secret, timestamp })
        .replace(',', ',v1=00,'),
    }),
  },
  { sender: 'Standard Webhooks', scheme: 'standard', isTimed: true, signer: standard('webhook') },
  { sender: 'Svix', scheme: 'standard', isTimed: true, signer: standard('svix') },
  {
    sender: 'Shopify',
    scheme: 'shopify',
    isTimed: false,
    signer: async (body, secret) => ({
      'x-shopify-hmac-sha256': hmac(secret, body).digest('base64'),
      'x-shopify-webhook-id': 'w-1',
    }),
  },
  { sender: 'Slack', scheme: 'slack', isTimed: true, signer: slack },
];

describeOnPair('webhooks', () => {
  const held = useServer();
  const deploy = async (scheme = 'hmac', secret = SECRET) =>
    held.api.create(await logsInput(), { trigger: { Webhook: { secret, scheme } } });
  const send = (name: string, body: string | Buffer, headers: Record<string, string>) =>
    held.api.anonymous.send('POST', `/functions/v1/webhook/${name}`, { body, headers });
  const signed = (body: string | Buffer, secret = SECRET) => ({
    'x-webhook-signature': `sha256=${hmac(secret, body).digest('hex')}`,
  });

  it.each(SENDERS)(
    'takes what $sender signs, and stores nothing else',
    async ({ scheme, isTimed, signer }) => {
      const name = await deploy(scheme);
      const forged = '{"id":"zz-forged-5"}';
      const refuses = async (headers: Record<string, string>, cause: string) =>
        expectError(await send(name, forged, headers), 401, 'INVALID_SIGNATURE', cause);
      await refuses({}, 'needs the header');
      await refuses(await signer(BODY, SECRET, now()), 'does not match');
      await refuses(await signer(forged, OTHER_SECRET, now()), 'does not match');
      for (const age of isTimed ? [330, -330] : [])
        await refuses(await signer(forged, SECRET, now() - age), '300 s');
      expect(await deliveriesOf(held.api, name)).toEqual([]);

      const headers = await signer(BODY, SECRET, now() - 200);
      const { delivery_id } = bodyOf(await send(name, BODY, headers), 202);
      expect(await loggedBy(held.api, delivery_id)).toBe(BODY);
      expect(await invocationsOf(held.api, name)).toMatchObject([{ trigger: 'webhook', user_id: null }]);
      const repeat = bodyOf(await send(name, BODY, await signer(BODY, SECRET, now())), 202);
      expect(repeat.delivery_id).toBe(delivery_id);

      const stored = await held.site.storedText();
      expect(stored).not.toContain('zz-forged-5');
      expect(stored).not.toContain(
        Object.entries(headers).find(([header]) => /signature|hmac/.test(header))?.[1],
      );
    },
  );

  it("answers Slack's commands, modals and certificate checks with an empty 200", async () => {
    const name = await deploy('slack');
    const form = { 'content-type': 'application/x-www-form-urlencoded' };
    for (const body of [
      'command=%2Fweather&text=94070',
      'payload=%7B%22type%22%3A%22view_submission%22%7D',
    ]) {
      const answer = await send(name, body, { ...form, ...(await slack(body, SECRET, now())) });
      expect([answer.status, answer.text]).toEqual([200, '']);
      expect(await loggedBy(held.api, answer.headers.get('x-delivery-id')!)).toBe(body);
    }
    expect(await send(name, 'ssl_check=1&token=old', form)).toMatchObject({ status: 200, text: '' });
    expectError(await send(name, 'command=%2Fweather', form), 401, 'INVALID_SIGNATURE');
    expect(await deliveriesOf(held.api, name)).toHaveLength(2);
  });

  it('names the white space in a secret to a sender who has the rest of it', async () => {
    const name = await deploy('hmac', 'pasted-secret\n');
    expectError(
      await send(name, BODY, signed(BODY, 'pasted-secret')),
      401,
      'INVALID_SIGNATURE',
      'white space',
    );
    expectError(await send(name, BODY, signed(BODY, 'a guess')), 401, 'INVALID_SIGNATURE', 'does not match');
  });

  it("echoes Meta's challenge for the trigger's verify_token, which stays secret", async () => {
    const trigger = { Webhook: { secret: SECRET, verify_token: 'a token & more' } };
    const name = await held.api.create(await logsInput(), { trigger });
    const check = (of: string, token: string) => {
      const query = new URLSearchParams({
        'hub.mode': 'subscribe',
        'hub.verify_token': token,
        'hub.challenge': '7',
      });
      return held.api.anonymous.get(`/functions/v1/webhook/${of}?${query}`);
    };
    const answer = await check(name, 'a token & more');
    expect([answer.status, answer.text, answer.headers.get('content-type')]).toEqual([
      200,
      '7',
      'text/plain; charset=utf-8',
    ]);
    expectError(await check(name, 'another'), 403, 'FORBIDDEN', 'verify_token');
    expectError(await check(await deploy(), ''), 403, 'FORBIDDEN', 'verify_token');
    expectError(
      await held.api.anonymous.get(`/functions/v1/webhook/${name}`),
      405,
      'METHOD_NOT_ALLOWED',
      'POST',
    );
    expect((await held.api.read(name)).trigger.Webhook.verify_token).toBe('***');
    expect(await held.site.storedText()).not.toContain('a token & more');
  });

  it.each(['application/json', 'application/x-www-form-urlencoded', 'text/plain'])(
    'gives the guest the very bytes of a body sent as %s',
    async (type) => {
      const body = '{ "b":1.0,  "a":"x" }\n';
      const name = await held.api.create(await command(logsInputAndBar, '|'), {
        trigger: { Webhook: { secret: SECRET } },
      });
      const answer = await send(`${name}?from=sender`, body, { ...signed(body), 'content-type': type });
      expect(await loggedBy(held.api, bodyOf(answer, 202).delivery_id)).toBe(`${body}|`);
    },
  );

  it('checks bytes that are no text, and an Idempotency-Key', async () => {
    const name = await deploy();
    const body = Buffer.from([0x1f, 0x8b, 0x00, 0xff, 0x80, 0x0a]);
    const key = { 'idempotency-key': 'k' };
    const first = bodyOf(await send(name, body, { ...signed(body), ...key }), 202);
    expect(bodyOf(await send(name, body, { ...signed(body), ...key }), 202)).toEqual(first);
    expectError(await send(name, 'b', { ...signed('b'), ...key }), 409, 'IDEMPOTENCY_CONFLICT');
  });

  it("answers Slack's challenge", async () => {
    const body = JSON.stringify({ type: 'url_verification', challenge: 'c-1' });
    const answer = await send(await deploy('slack'), body, await slack(body, SECRET, now()));
    expect(bodyOf(answer)).toEqual({ challenge: 'c-1' });
  });

  it('never checks against an empty key', async () => {
    const signature = `v1,${hmac('', `m.${now()}.x`).digest('base64')}`;
    const headers = { 'webhook-id': 'm', 'webhook-timestamp': String(now()), 'webhook-signature': signature };
    expectError(
      await send(await deploy('standard', 'whsec_'), 'x', headers),
      401,
      'INVALID_SIGNATURE',
      'base64',
    );
  });

  it('follows a new secret at once, and is 404 for an unknown, paused or plain function', async () => {
    const name = await deploy();
    bodyOf(await held.api.patch(name, { trigger: { Webhook: { secret: OTHER_SECRET } } }));
    expectError(await send(name, 'x', signed('x')), 401, 'INVALID_SIGNATURE');
    bodyOf(await send(name, 'x', signed('x', OTHER_SECRET)), 202);
    bodyOf(await held.api.patch(name, { enabled: false }));
    for (const missing of [name, 'nobody', await held.api.create(await logsInput())])
      expectError(await send(missing, 'x', signed('x', OTHER_SECRET)), 404, 'FUNCTION_NOT_FOUND');
  });
});
