import { type Command, scenarios } from '../../../../test/support/given';
import { decideCreate, decideDelete, decideRollback, decideUpdate } from './decide';
import { ENTITY_KIND, type EntityContent, type EntityEdit } from './entity';

type EntityCommand = Command<EntityContent>;

const given = scenarios(ENTITY_KIND);
const id = 'id-1';
const create: EntityCommand = () =>
  decideCreate('order', { name: 'A', data: 1, description: 'First', metadata: { a: 1 } });
const remove: EntityCommand = (current) => decideDelete(current, { id });
const update =
  (edit: Partial<EntityEdit>, expectedVersion?: number): EntityCommand =>
  (current) =>
    decideUpdate(current, { id, expectedVersion, edit: { name: 'B', data: 2, ...edit } });
const rollBack =
  (version: number): EntityCommand =>
  (current, history) =>
    decideRollback(current, { id, target: { version, found: history[version - 1] } });

it('keeps the description that an update leaves out, and empties one that is null', () => {
  given(create)
    .when(update({}))
    .thenStores({ content: { entity_type: 'order', data: 2, description: 'First' } });
  given(create)
    .when(update({ description: null }))
    .thenStores({ content: { description: '' } });
});

it('refuses a stale version', () =>
  given(create, update({})).when(update({}, 1)).thenRefuses('VERSION_CONFLICT', 'version 2, not 1'));

it('refuses a version past the size limit', () =>
  given(create)
    .when(update({ data: 'x'.repeat(512 * 1024) }))
    .thenRefuses('PAYLOAD_TOO_LARGE', '512 KiB'));

it('takes only a rollback after a deletion', () => {
  given(create, remove).when(update({})).thenRefuses('ENTITY_NOT_FOUND', id);
  given(create, remove).when(remove).thenRefuses('ENTITY_NOT_FOUND', id);
  given(create, update({}), remove)
    .when(rollBack(1))
    .thenStores({ changeType: 'rollback', rollbackTo: 1, content: { data: 1 } });
});
