import type { VNode } from 'preact';
import type { AuditEntry, Page } from '../api/types';
import { changeLink } from '../audit/change-link';
import type { Loading } from '../state/use-load';
import { VersionTag } from '../ui/badge';
import { Card } from '../ui/layout';
import { Empty, Loaded } from '../ui/states';
import { Time } from '../ui/time';
import { Actor } from '../versions/actor';
import { changeVerb, reasonOf } from '../versions/change-text';

export function RecentChanges({ changes }: { changes: Loading<Page<AuditEntry>> }): VNode {
  return (
    <Card title="Recent changes" tools={<a href="#/audit">All changes</a>}>
      <Loaded from={changes}>
        {({ items }) =>
          items.length === 0 ? (
            <Empty title="Nothing has changed yet">Each change shows here, with who made it and why.</Empty>
          ) : (
            <ul class="items">
              {items.map((change) => (
                <li key={change.position}>
                  <div>
                    <a class="name" href={changeLink(change)}>
                      <bdi>{change.name}</bdi> <VersionTag version={change.version} />
                    </a>
                    <small class="clipped">
                      {changeVerb(change)} by <Actor id={change.actor_id} cause={change.caused_by} />
                      {change.change_reason && `: ${reasonOf(change)}`}
                    </small>
                  </div>
                  <span class="muted nowrap">
                    <Time at={change.recorded_at} />
                  </span>
                </li>
              ))}
            </ul>
          )
        }
      </Loaded>
    </Card>
  );
}
