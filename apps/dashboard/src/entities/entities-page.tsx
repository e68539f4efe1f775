import type { VNode } from 'preact';
import { listEntities } from '../api/entities';
import { entityLink, setQuery, useAddress } from '../state/router';
import { usePages } from '../state/use-load';
import { Badge, VersionTag } from '../ui/badge';
import { Check } from '../ui/fields';
import { Search } from '../ui/filters';
import { Card, PageHeading, Table } from '../ui/layout';
import { Empty, Listed } from '../ui/states';
import { Time } from '../ui/time';
import { Actor } from '../versions/actor';

export function EntitiesPage(): VNode {
  const { type, deleted } = useAddress().query;
  const filter = { entity_type: type, include_deleted: deleted === 'true' };
  const pages = usePages((cursor) => listEntities({ ...filter, cursor }), [filter], 'change');
  const tools = (
    <>
      <Check initial={filter.include_deleted} onToggle={(isOn) => setQuery({ deleted: isOn || undefined })}>
        Show deleted
      </Check>
      <Search label="Entity type" parameter="type" />
    </>
  );
  const empty = (
    <Empty title={type ? `No entity has the type ${type}` : 'No entities yet'}>
      <code>POST /api/entities</code> creates one.
    </Empty>
  );
  return (
    <>
      <PageHeading title="Entities" about="JSON records that keep every version." />
      <Card title="Records" tools={tools}>
        <Listed from={pages} empty={empty}>
          {(entities) => (
            <Table columns={['Name', 'Type', 'Version', 'Created by|roomy', 'Changed|roomy']}>
              {entities.map((entity) => (
                <tr key={entity.id}>
                  <td>
                    <a class="name" href={entityLink(entity.id)}>
                      {entity.name}
                    </a>{' '}
                    {entity.is_deleted && <Badge state="deleted" />}
                    <small class="clipped">{entity.description}</small>
                  </td>
                  <td>
                    <code>{entity.entity_type}</code>
                  </td>
                  <td>
                    <VersionTag version={entity.current_version} />
                  </td>
                  <td class="roomy">
                    <Actor id={entity.created_by} cause={entity.caused_by} />
                  </td>
                  <td class="roomy muted">
                    <Time at={entity.updated_at} />
                  </td>
                </tr>
              ))}
            </Table>
          )}
        </Listed>
      </Card>
    </>
  );
}
