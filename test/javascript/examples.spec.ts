import Stripe from 'stripe';
import { useServer } from '../support/annal';
import { bodyOf } from '../support/api';
import { eventually } from '../support/eventually';
import { buildFiles, exampleOf, ROOT } from './functions';
import { useUpstream } from './upstream';

describe('the TypeScript examples', () => {
  const on = useServer({ ANNAL_OUTBOUND_ALLOWED_RANGES: '127.0.0.1/32' });
  const upstream = useUpstream();
  const allowed_hosts = ['127.0.0.1'];
  const sent = () => upstream.requests.filter(({ url }) => url === '/echo');

  it('todo-api validates, stores, lists and deletes', async () => {
    const url = `/functions/v1/invoke/${await on.api.create(await exampleOf('todo-api'))}/todos`;
    expect((await on.api.post(url, { title: '' })).status).toBe(400);
    const todo = bodyOf(await on.api.post(url, { title: ' Ship it ' }), 201);
    expect(todo).toEqual({ id: 1, title: 'Ship it', done: false });
    expect([(await on.api.get(url)).body, (await on.api.get(`${url}/1`)).body]).toEqual([
      { todos: [todo] },
      todo,
    ]);
    expect([(await on.api.delete(`${url}/1`)).status, (await on.api.get(`${url}/1`)).status]).toEqual([
      204, 404,
    ]);
  });

  it("stripe-payments takes what Stripe's library signs, and nothing else", async () => {
    const secret = 'whsec_for_this_test';
    const name = await on.api.create(await exampleOf('stripe-payments'), {
      config: { environment: { STRIPE_WEBHOOK_SECRET: secret } },
    });
    const payload = JSON.stringify({
      type: 'payment_intent.succeeded',
      data: { object: { id: 'pi_1', amount: 1200, currency: 'eur' } },
    });
    const send = (key: string) =>
      on.api.invoke(name, payload, {
        'stripe-signature': Stripe.webhooks.generateTestHeaderString({ payload, secret: key }),
      });
    expect([(await send('another')).status, (await on.api.get(`/kv/v1/${name}`)).body.keys]).toEqual([
      400,
      [],
    ]);
    expect((await send(secret)).body).toEqual({ received: true });
    expect((await on.api.get(`/kv/v1/${name}/paid%2Fpi_1`)).text).toBe('{"amount":1200,"currency":"eur"}');
  });

  it("a Stripe client that is made at the top level gets each version's key", async () => {
    const { wasm, warnings } = await buildFiles({
      'main.ts': `import Stripe from '${ROOT}/node_modules/stripe/esm/stripe.esm.worker.js';
        const stripe = new Stripe(process.env.KEY, { host: '127.0.0.1', port: ${new URL(upstream.url).port}, protocol: 'http' });
        export default async () => Response.json(await stripe.rawRequest('POST', '/echo', { amount: 5 }));`,
    });
    expect(warnings).toMatchObject([{ place: { line: 2 } }]);
    const name = await on.api.create(wasm, {
      config: { allowed_hosts, environment: { KEY: 'sk_test_one' } },
    });
    expect(bodyOf(await on.api.invoke(name))).toMatchObject({ method: 'POST', body: 'amount=5' });
    bodyOf(await on.api.patch(name, { config: { environment: { KEY: 'sk_test_two' } } }));
    bodyOf(await on.api.invoke(name));
    expect(sent().map(({ headers }) => headers.authorization)).toEqual([
      'Bearer sk_test_one',
      'Bearer sk_test_two',
    ]);
  });

  it('site-watch alerts once about a site that is down', async () => {
    const environment = {
      SITES: `${upstream.url}/gzip,${upstream.url}/missing`,
      ALERT_URL: `${upstream.url}/echo`,
    };
    const name = await on.api.create(await exampleOf('site-watch'), {
      config: { allowed_hosts, environment },
    });
    for (let tick = 0; tick < 2; tick++) bodyOf(await on.api.send('POST', `/functions/v1/${name}/tick`), 204);
    expect(sent().map(({ body }) => JSON.parse(body))).toEqual([{ text: `${upstream.url}/missing is down` }]);
  });

  it('welcome-mail writes to a new user, with the delivery as its idempotency key', async () => {
    const name = await on.api.create(await exampleOf('welcome-mail'), {
      trigger: { Database: { table: 'users', operation: 'INSERT' } },
      config: { allowed_hosts, environment: { MAIL_URL: `${upstream.url}/echo`, MAIL_KEY: 'key' } },
    });
    bodyOf(
      await on.api.post('/functions/v1/changes', {
        table: 'users',
        operation: 'INSERT',
        new: { email: 'a@b.example' },
      }),
      202,
    );
    await eventually(async () => {
      const [{ id }] = await on.api.all(`/deliveries/v1?function=${name}&state=succeeded`, 'deliveries');
      expect(sent()).toMatchObject([
        { body: '{"to":"a@b.example","subject":"Welcome, there"}', headers: { 'idempotency-key': id } },
      ]);
    });
  });
});
