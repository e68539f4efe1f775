import type { VNode } from 'preact';
import { hasCode } from '../api/client';
import { getEntityDiff, getEntityHistory, getEntityVersion } from '../api/entities';
import type { Change } from '../api/types';
import { RollbackButton } from '../rollback/rollback-button';
import { entityLink, positiveNumber, useAddress } from '../state/router';
import { can } from '../state/session';
import { type Pages, useLoad, usePages } from '../state/use-load';
import { Badge, VersionTag } from '../ui/badge';
import { Card, Code, PageHeading } from '../ui/layout';
import { Empty, Listed, Loaded } from '../ui/states';
import { Comparison, useCompared } from '../versions/comparison';
import { Timeline } from '../versions/timeline';
import { EntityRollback } from './entity-rollback';

function KnownEntity({ id, latest, pages }: { id: string; latest: Change; pages: Pages<Change> }): VNode {
  const { to } = useCompared(latest.version);
  const target = positiveNumber(useAddress().query.rollback);
  const current = useLoad(() => getEntityVersion(id, latest.version), [latest.version], 'never').data;
  const shown = useLoad(() => getEntityVersion(id, to), [to], 'never');
  const isDeleted = latest.change_type === 'delete';
  const tags = (
    <>
      <VersionTag version={latest.version} />
      {current && <code class="muted">{current.entity_type}</code>}
      {isDeleted && <Badge state="deleted" />}
    </>
  );
  const rollback = ({ version, change_type }: Change): VNode | false =>
    version !== latest.version &&
    change_type !== 'delete' && (
      <RollbackButton target={version} look="small" verb={isDeleted ? 'Restore' : undefined} />
    );
  return (
    <>
      <PageHeading title={current?.name ?? 'Entity'} tags={tags} about={current?.description} />
      <div class="columns wide-last">
        <Card title="Versions">
          <Listed from={pages} empty={<Empty title="No versions" />}>
            {(entries) => (
              <Timeline
                entries={entries}
                selected={to}
                linkTo={({ version }) => entityLink(id, { to: version })}
                extras={rollback}
              />
            )}
          </Listed>
        </Card>
        <div class="stack beside">
          <Comparison latest={latest.version} read={(older, newer) => getEntityDiff(id, older, newer)} />
          <Card title={`Data at v${to}`}>
            <Loaded from={shown}>
              {({ data, metadata }) => (
                <div class="body stack">
                  <Code>{JSON.stringify(data, null, 2)}</Code>
                  <details>
                    <summary>Metadata</summary>
                    <Code>{JSON.stringify(metadata, null, 2)}</Code>
                  </details>
                </div>
              )}
            </Loaded>
          </Card>
        </div>
      </div>
      {target && can('version.rollback') && <EntityRollback id={id} latest={latest} target={target} />}
    </>
  );
}

export function EntityPage({ id }: { id: string }): VNode {
  const pages = usePages((cursor) => getEntityHistory(id, cursor), [id], 'change');
  if (hasCode(pages.error, 'ENTITY_NOT_FOUND')) {
    return (
      <Empty title="No entity has this id">
        <a href="#/entities">See all entities</a>
      </Empty>
    );
  }
  return (
    <Loaded from={pages}>
      {([latest]) => latest && <KnownEntity id={id} latest={latest} pages={pages} />}
    </Loaded>
  );
}
