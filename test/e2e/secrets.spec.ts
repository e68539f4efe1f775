import { readdirSync, readFileSync } from 'node:fs';
import path from 'node:path';
import { describeOnPair, SECRET_KEY, useSite } from '../support/annal';
import { bodyOf, expectError } from '../support/api';
import { eventually } from '../support/eventually';
import { command, echoes, environmentIn, INPUT, printsEnvironment } from '../support/guests';

const MARKER = 'zz-marker-91';

/** Logs its input in two writes, and fails. */
const leaks = () =>
  command(`(local.set $n (call $read))
    (call $write (i32.const 2) (i32.const ${INPUT}) (i32.const 5))
    (call $write (i32.const 2) (i32.const ${INPUT + 5}) (i32.sub (local.get $n) (i32.const 5)))
    (call $exit (i32.const 1))`);

describeOnPair('secrets', () => {
  const on = useSite();

  it('appear in no reply, log or stored data through a deploy, a rotation, a diff and a rollback', async () => {
    const api = await on.site.start('serve', { ANNAL_LOG_LEVEL: 'debug' });
    const name = 'keeper';
    const answers = [
      await api.deploy({
        name,
        wasm: await leaks(),
        trigger: { Webhook: { secret: `${MARKER}-hook` } },
        config: { environment: { KEY: MARKER } },
      }),
      await api.patch(name, { trigger: 'Http', config: { environment: { KEY: `${MARKER}-rotated` } } }),
      await api.get(`/functions/v1/${name}/diff?from=1&to=2`),
      await api.rollback(name, 1),
      await api.invoke(name, `${MARKER} was it`),
      await api.register(name, { config: `{"environment": {"KEY": ${MARKER}}}` }),
    ];
    expect(answers.map(({ status }) => status)).toEqual([201, 200, 200, 200, 500, 400]);
    expect(answers[2].body.changes).toEqual([
      { path: '/trigger', op: 'replace', old: { Webhook: { secret: '***', scheme: 'hmac' } }, new: 'Http' },
      { path: '/config/environment/KEY', op: 'replace', old: '***', new: '***' },
    ]);
    const record = await eventually(() =>
      api.read(`${name}/invocations/${answers[4].headers.get('x-invocation-id')}`),
    );
    expect(record.logs).toMatchObject([{ message: '*** was it' }]);
    for (const read of ['', `/${name}`, `/${name}/history`, `/${name}/history/1`])
      answers.push(await api.get(`/functions/v1${read}`));

    await api.process.stop();
    const files = readdirSync(on.site.folder, { recursive: true, withFileTypes: true }).filter((entry) =>
      entry.isFile(),
    );
    const everything = [
      ...answers.map(({ text }) => text),
      JSON.stringify(record),
      api.process.stderr,
      ...files.map((file) => readFileSync(path.join(file.parentPath, file.name), 'latin1')),
      await on.site.storedText(),
    ];
    expect(everything.filter((text) => text.includes(MARKER))).toEqual([]);
    expect(everything.at(-1)).toContain('*** was it');
  });

  it('are kept when "***" is sent back, and do not show in the diff', async () => {
    const api = await on.site.start();
    const name = await api.create(await printsEnvironment(), {
      trigger: { Webhook: { secret: 'hook' } },
      config: { environment: { KEY: MARKER } },
    });
    const { config, trigger } = await api.read(name);
    expect(bodyOf(await api.patch(name, { config, trigger })).version).toBe(1);
    expect(bodyOf(await api.patch(name, { config: { environment: { KEY: MARKER } } })).version).toBe(1);
    bodyOf(await api.patch(name, { config: { ...config, timeout: 20 }, trigger }));
    expect(environmentIn((await api.invoke(name)).text).KEY).toBe(MARKER);
    expect((await api.read(`${name}?reveal=true`)).trigger.Webhook.secret).toBe('hook');
    expect((await api.read(`${name}/diff?from=1&to=2`)).changes).toEqual([
      { path: '/config/timeout', op: 'replace', old: 10, new: 20 },
    ]);
  });

  it('are revealed only with the right to', async () => {
    const api = await on.site.start();
    const name = await api.create(await echoes(), { config: { environment: { KEY: 'one' } } });
    await api.patch(name, { config: { environment: { KEY: MARKER } } });
    for (const read of ['?', '/history?', '/history/2?', '/diff?from=1&to=2&']) {
      const url = `/functions/v1/${name}${read}reveal=true`;
      expectError(await api.as('developer').get(url), 403, 'FORBIDDEN', 'secrets.reveal');
      expect((await api.as('viewer', { permissions: ['secrets.reveal'] }).get(url)).text).toContain(MARKER);
    }
    await eventually(() =>
      expect(api.process.stderr.match(/"actor":"viewer-1".*Secrets revealed/g)).toHaveLength(4),
    );
  });

  it('need their key at start-up, and outlive a change of key', async () => {
    const first = await on.site.start();
    const name = await first.create(await printsEnvironment(), { config: { environment: { KEY: MARKER } } });
    await first.process.stop();

    const refused = await on.site.run(['serve'], { ANNAL_SECRET_KEY: 'the next key' });
    expect(refused).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/ANNAL_SECRET_KEY.*ANNAL_PREVIOUS_SECRET_KEYS/),
    });
    const rotated = await on.site.start('serve', {
      ANNAL_SECRET_KEY: 'the next key',
      ANNAL_PREVIOUS_SECRET_KEYS: `x, ${SECRET_KEY}`,
    });
    bodyOf(await rotated.rollback(name, 1));
    await rotated.process.stop();

    const [, lostId] = /key id (\w+)/.exec(refused.stderr) ?? [];
    const without = await on.site.start('serve', {
      ANNAL_SECRET_KEY: 'the next key',
      ANNAL_LOST_KEY_IDS: lostId,
    });
    expect(environmentIn((await without.invoke(name)).text).KEY).toBe(MARKER);
    expectError(await without.rollback(name, 1), 500, 'SECRET_UNREADABLE', lostId);
  });
});
