import { createHmac } from 'node:crypto';
import { brotliCompressSync, constants, deflateRawSync, deflateSync, gzipSync } from 'node:zlib';
import { Webhook } from 'standardwebhooks';
import { describeOnPair, useServer } from '../support/annal';
import { bodyOf, expectError, form, uniqueName } from '../support/api';
import { eventually } from '../support/eventually';
import { echoes } from '../support/guests';
import { listener, loggedBy, onTable } from './triggers/support';

const SECRET = `whsec_${Buffer.from('a key that signs changes in tests').toString('base64')}`;
const ENTITY = Buffer.from(`{"entity_type":"t","name":"請求書","data":[1.0,"${'x'.repeat(200_000)}"]}`);
const brotli = (bytes: Buffer) =>
  brotliCompressSync(bytes, { params: { [constants.BROTLI_PARAM_QUALITY]: 2 } });

describeOnPair('compressed requests', () => {
  const on = useServer({ ANNAL_CHANGES_SECRET: SECRET });
  const create = (body: Buffer, coding?: string) =>
    on.api.send('POST', '/api/entities', { body, headers: coding ? { 'content-encoding': coding } : {} });

  it.each([
    ['gzip', gzipSync],
    ['X-Gzip, identity', gzipSync],
    ['deflate', deflateSync],
    ['deflate', deflateRawSync],
    ['br', brotli],
    ['gzip', (bytes: Buffer) => bytes],
    ['UTF-8', (bytes: Buffer) => bytes],
  ])('reads JSON that is labelled %s (%#)', async (coding, encode) => {
    const answer = await create(encode(ENTITY), coding);
    expect(bodyOf(answer, 201).name).toBe('請求書');
    expect(answer.text).toContain('"data":[1.0,"xxx');
  });

  it.each(['zstd', 'gzip, br'])('answers 415 to %s', async (coding) => {
    const answer = await create(ENTITY, coding);
    expectError(answer, 415, 'UNSUPPORTED_ENCODING', coding);
    expect(answer.headers.get('accept-encoding')).toBe('gzip, deflate, br');
  });

  it('names a body that is cut short, or compressed without a label', async () => {
    expectError(
      await create(gzipSync(ENTITY).subarray(0, -9), 'gzip'),
      400,
      'VALIDATION_ERROR',
      'cannot be decoded',
    );
    expectError(await create(gzipSync(ENTITY)), 400, 'VALIDATION_ERROR', 'Content-Encoding: gzip');
  });

  it('stops decoding at the limit, and gives the memory back', async () => {
    const spaces = Buffer.alloc(8 * 1024 * 1024, ' ');
    const gigabytes = Buffer.concat(Array(400).fill(gzipSync(spaces)));
    expectError(await create(gigabytes, 'gzip'), 413, 'PAYLOAD_TOO_LARGE', '512 KiB');
    expectError(await create(brotli(spaces), 'br'), 413, 'PAYLOAD_TOO_LARGE', '512 KiB');
    await eventually(async () =>
      expect((await on.api.get('/metrics')).text).toMatch(/^annal_memory_held_bytes\{use="bodies"\} 0$/m),
    );
  });

  it('reads a form', async () => {
    const encoded = new Response(form({ name: uniqueName(), wasm: await echoes() }));
    const headers = { 'content-type': encoded.headers.get('content-type')!, 'content-encoding': 'gzip' };
    const body = gzipSync(await encoded.arrayBuffer());
    expect(bodyOf(await on.api.send('POST', '/functions/v1/deploy', { body, headers }), 201).version).toBe(1);
  });

  it("checks posted changes' signature against the decoded JSON", async () => {
    await listener(on.api, onTable('zipped'));
    const [text, now] = ['{"table":"zipped","operation":"INSERT","new":{"id":7}}', new Date()];
    const headers = {
      'content-encoding': 'gzip',
      'webhook-id': 'm-1',
      'webhook-timestamp': String(Math.floor(now.getTime() / 1000)),
      'webhook-signature': new Webhook(SECRET).sign('m-1', now, text),
    };
    const answer = await on.api.anonymous.send('POST', '/functions/v1/changes', {
      body: gzipSync(text),
      headers,
    });
    expect(await loggedBy(on.api, bodyOf(answer, 202).delivery_ids[0])).toContain('"new":{"id":7}');
  });

  it("leaves a call's and a webhook's bytes as they were sent", async () => {
    const [body, secret] = [gzipSync('{}'), 'a secret for webhooks'];
    const name = await on.api.create(await echoes(), { trigger: { Webhook: { secret } } });
    expect((await on.api.invoke(name, body, { 'content-encoding': 'gzip' })).bytes).toEqual(body);
    const signature = `sha256=${createHmac('sha256', secret).update(body).digest('hex')}`;
    const headers = { 'content-encoding': 'gzip', 'x-webhook-signature': signature };
    const { delivery_id } = bodyOf(
      await on.api.send('POST', `/functions/v1/webhook/${name}`, { body, headers }),
      202,
    );
    expect((await on.api.get(`/deliveries/v1/${delivery_id}/payload`)).bytes).toEqual(body);
  });
});
