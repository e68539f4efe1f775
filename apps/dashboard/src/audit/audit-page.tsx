import type { VNode } from 'preact';
import { listChanges } from '../api/audit';
import type { AuditEntry } from '../api/types';
import { linkWith, useAddress } from '../state/router';
import { usePages } from '../state/use-load';
import { VersionTag } from '../ui/badge';
import { Choice, Search } from '../ui/filters';
import { Card, PageHeading, Table } from '../ui/layout';
import { Empty, Listed } from '../ui/states';
import { Time } from '../ui/time';
import { Actor } from '../versions/actor';
import { changeVerb, reasonOf } from '../versions/change-text';
import { AsOfPicker, DeployedThen } from './as-of';
import { changeLink } from './change-link';

function Row({ change }: { change: AuditEntry }): VNode {
  return (
    <tr class="stacked">
      <td class="subject">
        <a class="name" href={changeLink(change)}>
          <bdi>{change.name}</bdi> <VersionTag version={change.version} />
        </a>
        <small>{change.kind}</small>
      </td>
      <td>
        {changeVerb(change)}{' '}
        <span class="muted">
          by <Actor id={change.actor_id} cause={change.caused_by} />
        </span>
        <small class="reason">{reasonOf(change)}</small>
      </td>
      <td class="number">
        <a title="See what was deployed then" href={linkWith({ as_of: change.recorded_at })}>
          <Time at={change.recorded_at} exact />
        </a>
      </td>
    </tr>
  );
}

export function AuditPage(): VNode {
  const { kind, actor, as_of } = useAddress().query;
  const pages = usePages(
    (cursor) => listChanges({ kind, actor, as_of, cursor }),
    [kind, actor, as_of],
    'change',
  );
  const tools = (
    <>
      <Search label="Actor" parameter="actor" />
      <Choice label="Kind" parameter="kind" options={['', 'function', 'entity', 'key']} value={kind} />
    </>
  );
  return (
    <>
      <PageHeading
        title="Audit"
        about="Who changed what, and why. Choose a time to see what was deployed then."
      >
        <AsOfPicker asOf={as_of} />
      </PageHeading>
      <div class={as_of ? 'columns wide-first' : undefined}>
        <Card title={as_of ? 'Changes until then' : 'Changes'} tools={tools}>
          <Listed
            from={pages}
            empty={<Empty title={kind || actor || as_of ? 'No change matches' : 'Nothing has changed yet'} />}
          >
            {(changes) => (
              <Table columns={['Subject|roomy', 'Change|roomy', 'Time|number roomy']}>
                {changes.map((change) => (
                  <Row key={change.position} change={change} />
                ))}
              </Table>
            )}
          </Listed>
        </Card>
        {as_of && (
          <div class="beside">
            <DeployedThen asOf={as_of} />
          </div>
        )}
      </div>
    </>
  );
}
