import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { describeOnPair, useServer, useSite } from '../support/annal';
import { type Api, bodyOf, expectError, form, type Parts } from '../support/api';
import { eventually } from '../support/eventually';
import { BUILD_LIMIT_MS, buildGuest, missingToolchain } from '../support/examples';
import {
  command,
  ECHO,
  echoes,
  environmentIn,
  fails,
  INPUT,
  prints,
  printsEnvironment,
  sleeps,
  spins,
} from '../support/guests';
import { describeUnless } from '../support/needs';

/** Echoes, but traps on an input that begins with `!`. */
const chokes = () =>
  command(`(local.set $n (call $read))
    (if (i32.eq (i32.load8_u (i32.const ${INPUT})) (i32.const 33)) (then unreachable))
    (call $write (i32.const 1) (i32.const ${INPUT}) (local.get $n))`);

/** Deploys a recording function and calls it with each input. Gives the invocations' ids. */
async function recorded(api: Api, wasm: Buffer, inputs: (string | Buffer)[], config: object = {}) {
  const name = await api.create(wasm, { config: { record: true, ...config } });
  const ids = [];
  for (const input of inputs)
    ids.push((await api.invoke(name, input, { cookie: 'zz-cookie' })).headers.get('x-invocation-id'));
  await eventually(async () => expect((await api.read(name)).invocation_count).toBe(inputs.length));
  return { name, ids };
}

const replay = (api: Api, name: string, request: object) => api.post(`/functions/v1/${name}/replay`, request);
const candidate = (api: Api, name: string, parts: Parts, headers?: Record<string, string>) =>
  api.send('POST', `/functions/v1/${name}/replay`, { body: form(parts), headers });

describeOnPair('replay', () => {
  const on = useServer({ ANNAL_OUTBOUND_ALLOWED_RANGES: '127.0.0.1/32' });

  describeUnless(
    missingToolchain('replay'),
    'of a Go guest that uses the clock, random numbers and HTTP',
    () => {
      it(
        'gives 100 recordings back byte for byte, with no request and no trace of itself',
        async () => {
          let requests = 0;
          const outside = createServer((_, response) => response.end(`reply ${++requests}`)).listen(
            0,
            '127.0.0.1',
          );
          await once(outside, 'listening');
          const host = `127.0.0.1:${(outside.address() as AddressInfo).port}`;
          const inputs = Array.from({ length: 100 }, (_, index) => `http://${host}/${index}`);
          const { name } = await recorded(on.api, await buildGuest('replay'), inputs, {
            allowed_hosts: [host],
          });
          const head = () =>
            on.site.withStores(async ({ log }) => (await log.readAll({ after: '' }, 10_000)).events.length);
          const eventsBefore = await head();

          const report = bodyOf(await replay(on.api, name, { version: 1, last: 100 }));
          expect(report).toMatchObject({ replayed: 100, same: 100, changed: 0, failed: 0 });
          expect(
            new Set(report.results.map(({ replayed }) => JSON.parse(replayed.output).random_bytes)).size,
          ).toBe(100);
          expect(report.results.map(({ replayed }) => replayed.output)).toEqual(
            report.results.map(({ recorded }) => recorded.output),
          );
          expect([requests, await head(), (await on.api.read(name)).invocation_count]).toEqual([
            100,
            eventsBefore,
            100,
          ]);

          // What is recorded holds no request, so a version that makes one fails, and the report says which.
          const quiet = await recorded(on.api, await echoes(), [inputs[0]], { allowed_hosts: [host] });
          expect(
            bodyOf(await candidate(on.api, quiet.name, { wasm: await buildGuest('replay') })).results,
          ).toMatchObject([
            {
              outcome: 'failed',
              divergences: [{ kind: 'unrecorded_request', method: 'GET', url: inputs[0] }],
            },
          ]);
          expect(requests).toBe(100);
          outside.close().closeAllConnections();
        },
        BUILD_LIMIT_MS,
      );
    },
  );

  it('refuses an upload that fails on 1 input in 100, naming it, and stores nothing of it', async () => {
    const inputs = Array.from({ length: 100 }, (_, index) => (index === 37 ? '!poison' : `order ${index}`));
    const { name, ids } = await recorded(on.api, await echoes(), inputs);
    const refused = await on.api.as('developer').register(`${name}?verify=100`, { wasm: await chokes() });
    expectError(refused, 409, 'REPLAY_REGRESSION', ids[37]);
    expect(refused.body).toMatchObject({ replayed: 100, same: 99, changed: 0, failed: 1 });
    expect(refused.body.results.filter(({ outcome }) => outcome === 'failed')).toMatchObject([
      {
        invocation_id: ids[37],
        input: { body: '!poison' },
        recorded: { status: 'success', output: '!poison' },
        replayed: { error_code: 'FUNCTION_ERROR' },
      },
    ]);
    expect((await on.api.read(`${name}/history`)).entries).toHaveLength(1);
    expect(bodyOf(await on.api.get('/audit/v1?limit=1')).changes).toMatchObject([
      { event: 'CandidateReplayed', name, actor_id: 'developer-1' },
    ]);

    expect(bodyOf(await on.api.register(`${name}?verify=50`, { wasm: await chokes() })).version).toBe(2);
    expect((await on.api.read(`${name}/history/2`)).verified).toEqual({
      recordings: 50,
      same: 50,
      changed: 0,
      strict: false,
    });
  });

  it('shows a change as a JSON diff, which only a strict check refuses', async () => {
    const { name } = await recorded(on.api, await prints('{"total": 1, "tags": ["a"]}'), ['x']);
    const wasm = await prints('{"total": 2, "tags": ["a"]}');
    const strict = await on.api.register(`${name}?verify&strict=true`, { wasm });
    expectError(strict, 409, 'REPLAY_REGRESSION', '1 changed');
    expect(strict.body.results[0].changes).toEqual([{ path: '/total', op: 'replace', old: 1, new: 2 }]);
    bodyOf(await on.api.register(`${name}?verify=100`, { wasm }));
    expect(bodyOf(await replay(on.api, name, { version: 2 }))).toMatchObject({ changed: 1 });
    expect(bodyOf(await replay(on.api, name, { version: 1 }))).toMatchObject({ same: 1 });
    expectError(await on.api.register(`${name}?strict=true`, { wasm }), 400, 'VALIDATION_ERROR', 'verify');
  });

  it('calls the same error the same, and a mended one changed; sleeps do not wait, and limits hold', async () => {
    const failing = await recorded(on.api, await fails('old cause'), ['x']);
    const outcome = async (name: string, parts: Parts) =>
      bodyOf(await candidate(on.api, name, parts)).results[0];
    expect((await outcome(failing.name, { wasm: await fails('new cause') })).outcome).toBe('same');
    expect((await outcome(failing.name, { wasm: await echoes() })).outcome).toBe('changed');
    const working = await recorded(on.api, await prints('ok'), ['x']);
    expect(
      (await outcome(working.name, { wasm: await sleeps(200_000), config: { timeout: 300 } })).outcome,
    ).toBe('same');
    expect(await outcome(working.name, { wasm: await spins(), config: { timeout: 1 } })).toMatchObject({
      outcome: 'failed',
      replayed: { status: 'timeout' },
    });
  });

  it('seals recordings, and masks old and new secrets in the report', async () => {
    const { name } = await recorded(on.api, await printsEnvironment(), ['zz-input-7'], {
      environment: { KEY: 'zz-old-secret' },
    });
    await on.api.patch(name, { config: { environment: { KEY: 'zz-new-secret' } } });
    const answer = await candidate(on.api, name, { config: { environment: { MORE: 'zz-own-secret' } } });
    const [{ recorded: before, replayed }] = bodyOf(answer).results;
    expect([before.output, replayed.output]).toEqual([
      expect.stringContaining('KEY=***'),
      expect.stringContaining('MORE=***'),
    ]);
    expect(answer.text).not.toMatch(/zz-\w+-secret|zz-cookie|Bearer/);
    expect(await on.site.storedText()).not.toMatch(/zz-input-7|zz-\w+-secret/);
  });

  it('is a conflict when the function changes during the check, which holds up neither that write nor live calls', async () => {
    const { name } = await recorded(on.api, await fails('x'), ['1', '2']);
    const headers = { authorization: `Bearer ${on.api.token}`, accept: 'application/x-ndjson' };
    const body = form({ wasm: await spins(), config: { timeout: 1 } });
    const checking = await fetch(`${on.api.url}/functions/v1/${name}?verify=2`, {
      method: 'PUT',
      body,
      headers,
    });
    bodyOf(await on.api.register(name, { wasm: await command(ECHO) }));
    expect((await on.api.invoke(name, 'live')).text).toBe('live');
    const lines = (await checking.text())
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
    expect([lines[0], lines.at(-2)]).toEqual([
      { progress: { done: 0, total: 2 } },
      { progress: { done: 2, total: 2 } },
    ]);
    expect(lines.at(-1)).toMatchObject({
      status: 409,
      body: { code: 'VERSION_CONFLICT', current_version: 2 },
    });
  });

  it('replays chosen invocations, and says when there is nothing to replay', async () => {
    const { name, ids } = await recorded(on.api, await echoes(), ['a', Buffer.from([0xff]), 'c']);
    expect(
      bodyOf(await replay(on.api, name, { version: 1, invocation_ids: [ids[1], 'gone'] })),
    ).toMatchObject({
      results: [{ invocation_id: ids[1], recorded: { output: '/w==', is_base64: true } }],
      skipped: [{ invocation_id: 'gone' }],
    });
    expectError(await replay(on.api, name, { version: 7 }), 404, 'VERSION_NOT_FOUND');
    expectError(
      await replay(on.api.as('viewer'), name, { version: 1 }),
      403,
      'FORBIDDEN',
      'functions.replay',
    );
    expectError(await candidate(on.api, name, { wasm: Buffer.from('nonsense') }), 400, 'INVALID_WASM');

    await on.api.delete(`/functions/v1/${name}`);
    expectError(await on.api.register(`${name}?verify=1`, { wasm: await echoes() }), 409, 'NO_RECORDINGS');
    await on.api.create(await echoes(), { name });
    await on.api.invoke(name);
    expectError(await replay(on.api, name, { version: 1 }), 409, 'NO_RECORDINGS', 'config.record');
  });
});

describeOnPair('recordings', () => {
  const on = useSite();
  const packs = () =>
    on.site.withStores(async ({ blobs }) => {
      let count = 0;
      for await (const key of blobs.keys()) if (key.startsWith('recordings/')) count++;
      return count;
    });

  it('keep the latest, and mark one that is too large rather than cut it', async () => {
    const api = await on.site.start('serve', {
      ANNAL_MAX_RECORDINGS: '3',
      ANNAL_MAX_RECORDING_BYTES: '20000',
    });
    const { name, ids } = await recorded(api, await echoes(), [...'abcdefghijkl', 'x'.repeat(15_000), 'z']);
    const report = bodyOf(await replay(api, name, { version: 1 }));
    expect(report.results.map(({ recorded }) => recorded.output)).toEqual(['z', 'l']);
    expect(report.skipped).toEqual([
      { invocation_id: ids[12], reason: expect.stringContaining('too large') },
    ]);
    await eventually(async () => expect(await packs()).toBeLessThanOrEqual(3));
  });

  it('are made of deliveries too, by a worker, and replay on a gateway', async () => {
    const [gateway] = await Promise.all([on.site.start('gateway'), on.site.start('worker')]);
    const trigger = { Event: { type: 'user.placed' } };
    const name = await gateway.create(await printsEnvironment(), { trigger, config: { record: true } });
    await gateway.post('/streams/v1/orders', { events: [{ name: 'placed', data: 1 }] });
    await gateway.invoke(name, 'later', { prefer: 'respond-async' });
    await eventually(async () => expect((await gateway.read(name)).invocation_count).toBe(2));
    const { same, results } = bodyOf(await replay(gateway, name, { version: 1 }));
    const triggers = results.map(({ replayed }) => environmentIn(replayed.output).ANNAL_TRIGGER);
    expect([same, triggers.sort()]).toEqual([2, ['event', 'http']]);
  });

  it('expire with invocation records', async () => {
    const api = await on.site.start();
    const { name } = await recorded(api, await echoes(), ['a']);
    expect(await packs()).toBe(1);
    const expiring = await on.site.start('serve', { ANNAL_RETENTION: '1s' });
    await eventually(async () => expect(await packs()).toBe(0));
    expectError(await replay(expiring, name, { version: 1 }), 409, 'NO_RECORDINGS');
  });
});
