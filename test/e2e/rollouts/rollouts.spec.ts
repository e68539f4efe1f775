import { describeOnPair, useServer } from '../../support/annal';
import { bodyOf, expectError } from '../../support/api';
import { fails, prints } from '../../support/guests';
import { guestOf } from '../internal/support';
import { enqueue, reaches, times } from '../triggers/support';
import { affinity, ending, reports, rollingOut } from './support';

describeOnPair('rollouts', () => {
  const on = useServer();

  it('keep each affinity value on one version, for calls, deliveries, ticks and guests, and count it once', async () => {
    const { api } = on;
    const name = await rollingOut(api, await prints('new'), { percent: 50 });
    expect((await api.read(name)).rollout).toEqual({
      version: 2,
      baseline_version: 1,
      percent: 50,
      min_calls: 20,
      ends_at: expect.any(String),
    });
    const { ask } = await guestOf(api, { grants: { invoke: [name] } });
    const versions = await times(24, async (user) => {
      const { text, headers } = await api.invoke(name, '', affinity(user));
      const version = Number(headers.get('x-function-version'));
      expect(text).toBe(version === 2 ? 'new' : 'old');
      expect((await api.invoke(name, '', affinity(user))).text).toBe(text);
      expect((await api.send('POST', `/functions/v1/${name}/tick`, { headers: affinity(user) })).text).toBe(
        text,
      );
      expect((await ask('POST', `/functions/v1/invoke/${name}`, '', affinity(user))).text).toBe(text);
      const id = await enqueue(api, name, '', affinity(user));
      const { invocation_ids } = await reaches(api, id, { state: 'succeeded' });
      expect((await api.read(`${name}/invocations/${invocation_ids[0]}`)).function_version).toBe(version);
      return version;
    });
    const calls = versions.filter((version) => version === 2).length;
    expect(new Set(versions).size).toBe(2);
    await reports(api, name, {
      canary: { calls, failures: 0 },
      baseline: { calls: 24 - calls },
      warnings: [],
    });
    expect((await api.get('/metrics')).text).toContain(
      `annal_rollout_calls{function="${name}",side="canary"} ${calls}`,
    );
  });

  it('take a new share, a pause and a finish from a developer, and tell of each in the history', async () => {
    const { api } = on;
    const developer = api.as('developer');
    const name = await rollingOut(api, await prints('new'), { percent: 1 });
    const route = `/functions/v1/${name}/rollout`;
    expectError(await api.patch(name, { description: 'New' }), 409, 'ROLLOUT_IN_PROGRESS');
    expectError(await api.json('PATCH', route, { percent: 0 }), 400, 'VALIDATION_ERROR', 'from 1 to 100');
    expectError(await api.as('viewer').delete(route), 403, 'FORBIDDEN');
    const raised = bodyOf(await developer.json('PATCH', route, { percent: 100 }));
    expect(raised.rollout_warnings).toEqual([expect.stringContaining('Nothing can be judged')]);
    bodyOf(await developer.patch(name, { status: 'paused' }));
    expectError(await api.invoke(name), 404, 'FUNCTION_NOT_FOUND', 'paused');
    bodyOf(await developer.patch(name, { status: 'active' }));
    expect((await api.invoke(name)).headers.get('x-function-version')).toBe('2');
    expect(bodyOf(await developer.send('POST', `${route}/finish`))).toMatchObject({
      version: 6,
      rollout: null,
    });
    expectError(await api.delete(route), 404, 'ROLLOUT_NOT_FOUND');
    const { entries } = await api.read(`${name}/history`);
    expect(entries.flatMap((entry: { rollout_step?: string }) => entry.rollout_step ?? [])).toEqual([
      'finished',
      'share_changed',
      'started',
    ]);
  });

  it("roll back by hand to the baseline's code and secrets, with today's status", async () => {
    const { api } = on;
    const name = await api.create(await prints('old'), { config: { environment: { KEY: 'k' } } });
    bodyOf(await api.patch(name, { config: { environment: { KEY: null } }, rollout: { percent: 5 } }));
    bodyOf(await api.patch(name, { status: 'paused' }));
    bodyOf(await api.as('developer').delete(`/functions/v1/${name}/rollout`));
    expect(await api.read(`${name}?reveal=true`)).toMatchObject({
      status: 'paused',
      rollout: null,
      config: { environment: { KEY: 'k' } },
    });
  });

  it('finish by themselves after the watch and min_calls', async () => {
    const name = await rollingOut(on.api, await prints('new'), { percent: 100, watch: 0, min_calls: 3 });
    await times(2, () => on.api.invoke(name));
    await reports(on.api, name, { canary: { calls: 2 } });
    await on.api.invoke(name);
    expect(await ending(on.api, name)).toMatchObject({ actor_id: 'annal:rollout', rollout_step: 'finished' });
    expect((await on.api.invoke(name)).text).toBe('new');
  });

  it('let the chosen version decide which requests it takes', async () => {
    const name = await on.api.create(await prints('Status: 200\n\nold'), { config: { io: 'cgi' } });
    bodyOf(await on.api.patch(name, { config: { io: 'raw' }, rollout: { percent: 50 } }));
    const answers = await times(24, () => on.api.get(`/functions/v1/invoke/${name}`));
    const seen = answers.map(({ status, headers }) => `v${headers.get('x-function-version')} ${status}`);
    expect(new Set(seen)).toEqual(new Set(['v1 200', 'v2 405']));
  });

  it('retry a failed delivery on the baseline at no cost, and count only its first attempt', async () => {
    const config = { retry: { max_attempts: 1, backoff: 3600 } };
    const name = await rollingOut(on.api, await fails('no'), { percent: 100 }, { config });
    await reaches(on.api, await enqueue(on.api, name), { state: 'succeeded', attempts: 2 });
    await reports(on.api, name, { canary: { calls: 1, failures: 1 }, baseline: { calls: 0 } });
  });

  it('judge a promotion at 100% by the calls before it, in its own environment', async () => {
    const { api } = on;
    const production = await api.createEnvironment();
    const name = await api.create(await fails('no'));
    await production.create(await prints('old'), { name });
    await times(20, () => production.invoke(name));
    bodyOf(
      await production.post(`/functions/v1/${name}/promote`, { from: 'default', rollout: { percent: 100 } }),
    );
    await times(10, () => production.invoke(name));
    expect(await ending(production, name)).toMatchObject({
      change_type: 'rollback',
      rollback_to: 1,
      actor_id: 'annal:rollout',
      change_reason: expect.stringContaining('Before that, v1 failed 0 of 20 calls'),
    });
    expect((await production.invoke(name)).text).toBe('old');
    expect((await api.read(name)).version).toBe(1);
  });
});
