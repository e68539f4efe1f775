import { actorOfKey, actorOfSubject, type Caller, rightsOf } from '#platform/access/domain';
import { expectRefusal, NOW } from '../../../../test/support/given';
import { rightsOfKey } from './api-key';
import { decideCreate, decideRevoke, MAX_KEYS, type NewKey } from './decide';
import { KeySet } from './key-set';

const admin: Caller = { id: 'ops-1', role: 'admin', rights: rightsOf(['admin'], []), expiresAt: Infinity };
const limited: Caller = { ...admin, environments: ['staging', 'preview'] };
const keeper: Caller = { ...admin, rights: rightsOf(['viewer'], ['keys.manage']) };
const adminKey: Caller = { ...admin, key: { id: 'id-0', revoked: new AbortController().signal } };

const NO_LIMITS = { permissions: [], environments: null, functions: null, expires_at: null };

function make(keys: KeySet, fields: Partial<NewKey> = {}, caller = admin) {
  const wanted: NewKey = { id: 'id-1', name: 'ci', role: 'viewer', hash: 'hash-1', ...NO_LIMITS, ...fields };
  const event = decideCreate(keys, wanted, caller, NOW);
  keys.apply(event);
  return event.data.api_key;
}

describe('making an API key', () => {
  it.each<[string, Caller, Partial<NewKey>, string]>([
    ['by a key', adminKey, {}, 'cannot make keys'],
    ['with a stronger role', keeper, { role: 'developer' }, 'functions.write'],
    ['with one more right', keeper, { permissions: ['secrets.reveal'] }, 'secrets.reveal'],
    ['that invokes, by one who cannot', keeper, { functions: ['a'] }, 'functions.invoke'],
    ['for all environments, by a limited admin', limited, {}, '["staging","preview"]'],
    ['for one environment too many', limited, { environments: ['staging', 'default'] }, 'environments'],
    ['by an admin of no environment', { ...admin, environments: [] }, { environments: ['a'] }, '[]'],
  ])('is forbidden %s', (_, caller, fields, cause) => {
    expectRefusal(() => make(new KeySet(), fields, caller), 'FORBIDDEN', cause);
  });

  it('allows all that the maker may do', () => {
    expect(make(new KeySet(), { permissions: ['keys.manage'] }, keeper).created_by).toBe('ops-1');
    expect(make(new KeySet(), { role: 'admin', environments: ['preview'] }, limited).role).toBe('admin');
  });

  it('leaves a key for functions no other right', () => {
    const key = make(new KeySet(), { role: 'admin', permissions: ['read'], functions: ['a'] });
    expect([...rightsOfKey(key)]).toEqual(['functions.invoke']);
  });

  it('refuses an expiry that has come', () => {
    expectRefusal(() => make(new KeySet(), { expires_at: NOW.toISOString() }), 'VALIDATION_ERROR', 'future');
  });

  it.each(['ci', 'CI', 'ｃｉ'])('keeps the name %s taken until ci is revoked', (name) => {
    const keys = new KeySet();
    make(keys);
    expectRefusal(() => make(keys, { id: 'id-2', name }), 'NAME_TAKEN', name);
    keys.apply(decideRevoke(keys, 'id-1', admin, NOW));
    expect(make(keys, { id: 'id-2', name }).name).toBe(name);
  });

  it('stops at the limit', () => {
    const keys = new KeySet();
    for (let count = 0; count < MAX_KEYS; count++) make(keys, { id: `id-${count}`, name: `key-${count}` });
    expectRefusal(() => make(keys), 'INVALID_STATE', `${MAX_KEYS}`);
  });
});

describe('revoking an API key', () => {
  it.each([[null], [['staging', 'default']]])('hides one for %j from a limited admin', (environments) => {
    const keys = new KeySet();
    make(keys, { environments });
    expectRefusal(() => decideRevoke(keys, 'id-1', limited, NOW), 'KEY_NOT_FOUND', 'No API key');
  });

  it('takes an id before a name, so a name cannot shield another key', () => {
    const keys = new KeySet();
    make(keys);
    make(keys, { id: 'id-2', name: 'id-1' });
    expect(decideRevoke(keys, 'id-1', admin, NOW).data.api_key.name).toBe('ci');
  });
});

it("gives no token a key's actor, or another token's", () => {
  const actors = ['key:ci', 'token:key:ci', 'keys:ci'].map(actorOfSubject);
  expect([actorOfKey('ci'), ...actors]).toEqual(['key:ci', 'token:key:ci', 'token:token:key:ci', 'keys:ci']);
});
