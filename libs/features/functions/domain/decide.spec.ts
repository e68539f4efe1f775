import { AnnalError } from '#base/errors';
import { type Command, historyOf, scenarios } from '../../../../test/support/given';
import { chooseVersion } from './choose-version';
import { decideDelete, decideDeploy, decideRollback, decideUpdate, type OpenSecrets } from './decide';
import { type Definition, FUNCTION_KIND } from './definition';
import type { Edit } from './edit';
import { needsBinaryCheck, notCallable } from './guards';

type FunctionCommand = Command<Definition>;

const given = scenarios(FUNCTION_KIND);
const name = 'checkout';
const asStored: OpenSecrets = (state) => state;
const keyIsLost: OpenSecrets = () => {
  throw new AnnalError('SECRET_UNREADABLE', 'The key is lost');
};

const deploy =
  (edit: Edit = {}, more = {}, open = asStored): FunctionCommand =>
  (current) =>
    decideDeploy(current, { name, ifItExists: 'update', edit: { wasm_hash: 'a', ...edit }, ...more }, open);
const update =
  (edit: Edit, more = {}): FunctionCommand =>
  (current) =>
    decideUpdate(current, { name, edit, ...more }, asStored);
const remove =
  (more = {}): FunctionCommand =>
  (current) =>
    decideDelete(current, { name, ...more });
const rollBack =
  (version: number, more = {}): FunctionCommand =>
  (current, history) =>
    decideRollback(current, { name, target: { version, found: history[version - 1] }, ...more }, asStored);

const variables = (environment: Record<string, string | null>) => ({ config: { environment } });
const stateAfter = (...commands: FunctionCommand[]) => historyOf(FUNCTION_KIND, commands).at(-1)!.snapshot;

describe('deploying', () => {
  it('creates an active HTTP function with the default config', () =>
    given()
      .when(deploy())
      .thenStores({
        changeType: 'created',
        content: { name, trigger: 'Http', status: 'active', config: { timeout: 10, io: 'raw' } },
      }));

  it('needs a binary for a new function', () =>
    given()
      .when(deploy({ wasm_hash: undefined }))
      .thenRefuses('VALIDATION_ERROR', 'wasm: is required'));

  it('refuses a name in use, ahead of a stale version or a lost key', () =>
    given(deploy())
      .when(deploy({}, { ifItExists: 'refuse', expectedVersion: 7 }, keyIsLost))
      .thenRefuses('NAME_TAKEN', 'PUT /functions/v1/checkout'));

  it('keeps what an upload leaves out', () =>
    given(deploy({ description: 'Prices', config: { timeout: 5 } }))
      .when(deploy({ wasm_hash: 'b' }))
      .thenStores({
        changeType: 'update',
        content: { wasm_hash: 'b', description: 'Prices', config: { timeout: 5 } },
      }));

  it('adds no version for the same upload', () => given(deploy()).when(deploy()).thenStoresNothing());

  it('starts afresh under a deleted name', () =>
    given(deploy({ config: { timeout: 5 } }), remove())
      .when(deploy({}, { ifItExists: 'refuse' }))
      .thenStores({ changeType: 'created', content: { config: { timeout: 10 } } }));

  it('takes version 0 to mean that the name was never used', () => {
    given()
      .when(deploy({}, { expectedVersion: 0 }))
      .thenStores({ changeType: 'created' });
    given(deploy(), remove())
      .when(deploy({}, { expectedVersion: 0 }))
      .thenRefuses('VERSION_CONFLICT', 'version 2, not 0');
  });
});

describe('updating', () => {
  it('calls a change of status alone a status change', () => {
    given(deploy())
      .when(update({ enabled: false }))
      .thenStores({ changeType: 'status_change', content: { status: 'paused' } });
    given(deploy())
      .when(update({ enabled: false, description: 'Off' }))
      .thenStores({ changeType: 'update' });
  });

  it('refuses enabled and status that disagree', () =>
    given(deploy())
      .when(update({ enabled: true, status: 'paused' }))
      .thenRefuses('VALIDATION_ERROR', 'send only one'));

  it('restores a default that is set to null', () =>
    given(deploy({ config: { timeout: 5 } }))
      .when(update({ config: { timeout: null } }))
      .thenStores({ content: { config: { timeout: 10 } } }));

  it('keeps a secret that is sent back masked', () => {
    given(deploy(variables({ KEY: 'first' })))
      .when(update(variables({ KEY: '***' })))
      .thenStoresNothing();
    given(deploy({ trigger: { Webhook: { secret: 'first', scheme: 'hmac' } } }))
      .when(update({ trigger: { Webhook: { secret: '***', scheme: 'slack' } } }))
      .thenStores({ content: { trigger: { Webhook: { secret: 'first', scheme: 'slack' } } } });
  });

  it('refuses a mask with no secret behind it', () =>
    given(deploy())
      .when(update(variables({ KEY: '***' })))
      .thenRefuses('VALIDATION_ERROR', 'config.environment.KEY'));

  it('limits all variables together', () =>
    given(deploy(variables({ A: 'a'.repeat(40_000) })))
      .when(update(variables({ B: 'b'.repeat(40_000) })))
      .thenRefuses('VALIDATION_ERROR', '64 KiB'));
});

describe.each([
  ['an update', (more = {}) => update({ description: 'New' }, more)],
  ['a delete', remove],
])('%s', (_, command) => {
  it('needs a function that exists', () => {
    given().when(command()).thenRefuses('FUNCTION_NOT_FOUND', name);
    given(deploy(), remove()).when(command()).thenRefuses('FUNCTION_NOT_FOUND', name);
  });

  it('refuses a stale version', () =>
    given(deploy(), update({ enabled: false }))
      .when(command({ expectedVersion: 1 }))
      .thenRefuses('VERSION_CONFLICT', 'version 2, not 1'));
});

describe('rolling back', () => {
  const past = [
    deploy(variables({ KEY: 'leaked', GONE: 'old' })),
    deploy({ wasm_hash: 'b', status: 'paused', ...variables({ KEY: 'rotated', GONE: null }) }),
  ];

  it('restores all of the target', () =>
    given(...past)
      .when(rollBack(1))
      .thenStores({
        changeType: 'rollback',
        rollbackTo: 1,
        reason: 'rollback to v1',
        content: { wasm_hash: 'a', status: 'active', ...variables({ KEY: 'leaked', GONE: 'old' }) },
      }));

  it("can keep today's secrets and status", () =>
    given(...past)
      .when(rollBack(1, { keep_secrets: true, keep_status: true }))
      .thenStores({
        content: { wasm_hash: 'a', status: 'paused', ...variables({ KEY: 'rotated', GONE: 'old' }) },
      }));

  it('brings back a deleted function', () =>
    given(deploy(), remove())
      .when(rollBack(1))
      .thenStores({ changeType: 'rollback', content: { wasm_hash: 'a' } }));

  it('refuses a deletion, an archived version and a missing one', () => {
    const history = given(deploy(), update({ status: 'archived' }), remove());
    history.when(rollBack(2)).thenRefuses('INVALID_ROLLBACK_TARGET', 'Version 2 is archived');
    history.when(rollBack(3)).thenRefuses('INVALID_ROLLBACK_TARGET', 'Version 3 is a deletion');
    history.when(rollBack(4)).thenRefuses('VERSION_NOT_FOUND', 'its versions are 1 to 3');
  });

  it('reports a stale version ahead of a bad target', () =>
    given(...past)
      .when(rollBack(9, { expectedVersion: 1 }))
      .thenRefuses('VERSION_CONFLICT', 'version 2, not 1'));
});

describe('running', () => {
  it('chooses the latest version of an active function, once this process has the one asked for', () => {
    const state = stateAfter(deploy(), deploy({ wasm_hash: 'b' }));
    expect(
      [0, 1, 2, 3].map(
        (function_version) => chooseVersion(state, { delivery: { id: 'a', function_version } })?.version,
      ),
    ).toEqual([2, 2, 2, undefined]);
  });

  it.each([
    [update({ status: 'paused' }), 'is paused'],
    [update({ status: 'archived' }), 'is archived'],
    [remove(), 'No function is named'],
  ])('chooses none for a function that is not active, and says why (%#)', (command, cause) => {
    const state = stateAfter(deploy(), command);
    expect(chooseVersion(state)).toBeUndefined();
    expect(notCallable(name, state).message).toContain(cause);
  });

  it.each<[Edit, boolean]>([
    [{ wasm_hash: 'b' }, true],
    [{ config: { entrypoint: 'run' } }, true],
    [{ config: { max_memory: 2 ** 24 } }, true],
    [{ config: { max_memory: 2 ** 29, timeout: 1 } }, false],
  ])('checks the binary again after %j: %s', (edit, expected) => {
    expect(needsBinaryCheck(stateAfter(deploy()), stateAfter(deploy(), deploy(edit)))).toBe(expected);
  });
});
