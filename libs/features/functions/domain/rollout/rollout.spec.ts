import { type Command, historyOf, NOW, scenarios } from '../../../../../test/support/given';
import { chooseVersion, splitOf, type VersionHint } from '../choose-version';
import { decideDelete, decideDeploy, decideRollback } from '../decide';
import { type Definition, FUNCTION_KIND } from '../definition';
import type { Edit } from '../edit';
import { storedAt } from './decide';
import { totalOf } from './rollout';
import { versionsLike } from './versions-like';
import { isJudged, warningsOf } from './warning';

const given = scenarios(FUNCTION_KIND);
const name = 'checkout';
const start = {
  percent: 10,
  watch: 600,
  min_calls: 20,
  now: NOW.getTime(),
  earlier: { calls: 0, failures: 0 },
};

const deploy =
  (edit: Edit): Command<Definition> =>
  (current) =>
    decideDeploy(current, { name, ifItExists: 'update', edit }, (state) => state);
const first = deploy({ wasm_hash: 'a', config: { environment: { KEY: 'old', SPARE: 'x' } } });
const canary = (edit: Edit = {}, percent = 10) =>
  deploy({ wasm_hash: 'b', ...edit, rollout: { ...start, percent } });
const stateAfter = (...commands: Command<Definition>[]) =>
  historyOf(FUNCTION_KIND, commands).at(-1)!.snapshot;

describe('beginning a rollout', () => {
  it('keeps it in the snapshot, and may add and remove secrets', () =>
    given(first)
      .when(canary({ config: { environment: { NEW: '1', SPARE: null } } }))
      .thenStores({
        content: { rollout: { version: 2, baseline_version: 1, ends_at: '2026-01-31T09:10:00.000Z' } },
      }));

  it('deploys a new function whole, and stores nothing of rollouts without one', () => {
    expect(stateAfter(canary())).not.toHaveProperty('rollout');
    expect(stateAfter(first, deploy({ wasm_hash: 'b' }))).not.toHaveProperty('rollout');
  });

  it.each<[Edit, string]>([
    [{ trigger: { Event: { type: 'user.placed' } } }, 'trigger'],
    [{ status: 'paused' }, 'status'],
    [{ config: { public: true } }, 'config.public'],
    [{ config: { cors: { origins: ['*'] } } }, 'config.cors'],
    [{ config: { rate_limit: 5 } }, 'config.rate_limit'],
    [{ config: { ordered: true } }, 'config.ordered'],
    [{ config: { environment: { KEY: 'new' } } }, 'config.environment.KEY'],
  ])('refuses to change what both versions share (%j)', (edit, cause) =>
    given(first).when(canary(edit)).thenRefuses('VALIDATION_ERROR', cause),
  );

  it('finds the calls of the baseline under the numbers that it had before a pause or a rollback', () => {
    const restore: Command<Definition> = (current, history) =>
      decideRollback(current, { name, target: { version: 2, found: history[1] } }, (state) => state);
    const changes = [deploy({ wasm_hash: 'c' }), canary(), restore, deploy({ status: 'paused' })];
    const history = historyOf(FUNCTION_KIND, [first, ...changes]).reverse();
    expect([...versionsLike(5, history)]).toEqual([5, 4, 2]);
  });

  it('gives the whole watch to one that is stored after a long replay', () => {
    const history = historyOf(FUNCTION_KIND, [first]);
    const { rollout } = storedAt(canary()(history[0], history)!, NOW.getTime() + 60_000).content;
    expect(rollout).toMatchObject({
      started_at: '2026-01-31T09:01:00.000Z',
      ends_at: '2026-01-31T09:11:00.000Z',
    });
  });
});

describe('during a rollout', () => {
  it('takes a change of status, and a repeat of the deploy', () => {
    given(first, canary())
      .when(deploy({ status: 'paused' }))
      .thenStores({ changeType: 'status_change', content: { rollout: { version: 2 } } });
    given(first, canary()).when(canary()).thenStoresNothing();
  });

  it.each([deploy({ description: 'New' }), canary({ wasm_hash: 'c' })])(
    'refuses any other change (%#)',
    (command) => given(first, canary()).when(command).thenRefuses('ROLLOUT_IN_PROGRESS', 'at 10%'),
  );

  it('ends with a delete, and is not begun again by a rollback', () => {
    const remove: Command<Definition> = (current) => decideDelete(current, { name });
    const restore: Command<Definition> = (current, history) =>
      decideRollback(current, { name, target: { version: 2, found: history[1] } }, (state) => state);
    expect(stateAfter(first, canary(), remove)).not.toHaveProperty('rollout');
    expect(stateAfter(first, canary(), remove, restore)).not.toHaveProperty('rollout');
  });

  it('warns when no worker has looked for a while, or there is nothing to compare with', () => {
    const { rollout } = stateAfter(first, canary({}, 100));
    const after = (ms: number) => NOW.getTime() + ms;
    expect([isJudged(rollout!, undefined, after(100)), isJudged(rollout!, undefined, after(3000))]).toEqual([
      true,
      false,
    ]);
    expect([isJudged(rollout!, after(0), after(3000)), isJudged(rollout!, after(0), after(9000))]).toEqual([
      true,
      false,
    ]);
    expect(warningsOf(rollout!, totalOf([]), true)).toEqual([
      expect.stringContaining('Nothing can be judged'),
    ]);
    expect(warningsOf({ ...rollout!, earlier: { calls: 1, failures: 0 } }, totalOf([]), true)).toEqual([]);
  });
});

describe('choosing a version', () => {
  const users = Array.from({ length: 5000 }, (_, index) => `user-${index}`);
  function onCanary(percent: number, hintFor: (user: string) => VersionHint) {
    const latest = stateAfter(first, canary({}, percent));
    const split = splitOf(latest, latest.rollout!, stateAfter(first));
    return users.filter((user) => chooseVersion(latest, hintFor(user), split)?.wasm_hash === 'b');
  }
  const calling = (user: string) => ({ headers: { 'annal-affinity': user } });
  const delivering = (id: string) => ({ delivery: { id, function_version: 1 } });

  it.each([calling, delivering, () => ({})])('gives the new one its share (%#)', (hintFor) => {
    expect(Math.abs(onCanary(10, hintFor).length - 500)).toBeLessThan(130);
    expect(onCanary(100, hintFor)).toHaveLength(users.length);
  });

  it('keeps whoever has the new one on it as the share grows', () => {
    const later = new Set(onCanary(30, calling));
    expect(onCanary(10, calling).filter((user) => !later.has(user))).toEqual([]);
  });

  it('gives the baseline to a delivery that failed on this new version', () => {
    const failedOn = (failed_canary: number) => (id: string) => ({
      delivery: { id, function_version: 1, failed_canary },
    });
    expect(onCanary(100, failedOn(2))).toEqual([]);
    expect(onCanary(100, failedOn(7))).toHaveLength(users.length);
  });
});
