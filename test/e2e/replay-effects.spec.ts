import { useServer as useOutside } from '../sandbox/servers';
import { plugin } from '../sandbox/guests';
import { describeOnPair, useServer } from '../support/annal';
import { bodyOf, expectError, form, type Parts } from '../support/api';
import { eventually } from '../support/eventually';
import { echoes, fails } from '../support/guests';

const SECRET = 'zz-payment-key';
const charge = (amount: string) => `{"amount":${amount},"key":"zz-pay\\nment-key"}`;
const posts = (body: string) =>
  plugin(`(drop (call $http_request (call $input_offset) (call $block '${body}')))`);

describeOnPair('replay of effects and fixes', () => {
  const on = useServer({ ANNAL_OUTBOUND_ALLOWED_RANGES: '127.0.0.1/32' });
  const outside = useOutside();

  async function recorded(wasm: Uint8Array) {
    const config = { record: true, allowed_hosts: [outside.host], environment: { KEY: SECRET } };
    const name = await on.api.create(Buffer.from(wasm), { config });
    await on.api.invoke(name, JSON.stringify({ url: outside.url, method: 'POST' }));
    await eventually(async () => expect((await on.api.read(name)).invocation_count).toBe(1));
    return name;
  }
  const replay = (name: string, parts: Parts, query = '') =>
    on.api.send('POST', `/functions/v1/${name}/replay${query}`, { body: form(parts) });

  it('counts a request with another body, shows its masked diff, and calls it changed with effects', async () => {
    const name = await recorded(await posts(charge('9007199254740993')));
    const wasm = Buffer.from(await posts(charge('9007199254740992')));
    const diff =
      '"changes":[{"path":"/amount","op":"replace","old":9007199254740993,"new":9007199254740992}]';

    const plain = await replay(name, { wasm });
    expect(bodyOf(plain)).toMatchObject({ same: 1, changed: 0, effects_changed: 1, effects_ignored: 1 });
    expect(plain.body.results[0].divergences[0].recorded_body.body).toContain('"key":"***"');
    for (const answer of [
      await replay(name, { wasm, effects: 'true' }),
      await replay(name, { wasm }, '?effects=true'),
    ])
      expect(bodyOf(answer)).toMatchObject({ same: 0, changed: 1, effects_changed: 1, effects_ignored: 0 });

    const refused = await on.api.register(`${name}?verify&strict=true&effects=true`, { wasm });
    expectError(refused, 409, 'REPLAY_REGRESSION', '1 changed');
    for (const { text } of [plain, refused]) {
      expect(text).toContain(diff);
      expect(text).not.toMatch(/zz-pay|ment-key/);
    }
    expect(bodyOf(await on.api.get('/audit/v1?limit=1')).changes[0].change_reason).toMatch(
      /, comparing effects$/,
    );

    bodyOf(await on.api.register(`${name}?verify&strict=true`, { wasm }));
    expect((await on.api.read(`${name}/history/2`)).verified).toMatchObject({ same: 1, effects_ignored: 1 });
    const against = async (version: number) =>
      bodyOf(await on.api.post(`/functions/v1/${name}/replay`, { version, effects: true }));
    expect([await against(1), await against(2)]).toMatchObject([
      { same: 1, effects_changed: 0 },
      { changed: 1 },
    ]);
    expect(outside.seen).toHaveLength(1);
    expect(await on.site.storedText()).not.toContain(btoa(charge('9007199254740993')));
  });

  it('tells of a recorded request that is no longer made', async () => {
    const name = await recorded(await posts('amount=5'));
    const wasm = Buffer.from(await plugin(''));
    const missing_requests = [
      { method: 'POST', url: outside.url, recorded_body: { body: 'amount=5', size: 8 } },
    ];
    expect(bodyOf(await replay(name, { wasm }))).toMatchObject({
      effects_ignored: 1,
      results: [{ outcome: 'same', divergences: [], missing_requests }],
    });
    expect(bodyOf(await replay(name, { wasm, effects: 'true' })).results).toMatchObject([
      { outcome: 'changed', missing_requests },
    ]);
  });

  it('lets fixed calls through a strict deploy with the flag that the refusal names', async () => {
    const name = await recorded(await fails('outage'));
    const deploy = async (query: string) => on.api.register(`${name}?${query}`, { wasm: await echoes() });
    const refused = await deploy('verify&strict=true');
    expectError(refused, 409, 'REPLAY_REGRESSION', 'allow_fixed=true (--allow-fixed)');
    expect(refused.body).toMatchObject({
      changed: 1,
      fixed: 1,
      results: [{ outcome: 'changed', fixed: true }],
    });
    for (const flag of ['effects', 'allow_fixed'])
      expectError(await deploy(`${flag}=true`), 400, 'VALIDATION_ERROR', `${flag}: needs verify`);

    bodyOf(await deploy('verify&strict=true&allow_fixed=true'));
    expect((await on.api.read(`${name}/history/2`)).verified).toEqual({
      recordings: 1,
      same: 0,
      changed: 1,
      fixed: 1,
      strict: true,
    });
  });
});
