import { type IQueryHandler, Query, QueryHandler } from '@nestjs/cqrs';
import { type Page, type PageRequest, readPage } from '#platform/http';
import { ReadModel } from '#storage/read-model';
import { type AuditEntry, auditTable, timeOrder } from './audit-projection';

export class ListChanges extends Query<Page<AuditEntry>> {
  constructor(
    readonly environment: string,
    readonly filter: PageRequest & { kind?: string; actor?: string; as_of?: number },
    /** A caller who is limited to some environments is not shown what belongs to the installation. */
    readonly isLimited: boolean,
  ) {
    super();
  }
}

@QueryHandler(ListChanges)
export class ListChangesHandler implements IQueryHandler<ListChanges> {
  constructor(private readonly readModel: ReadModel) {}

  execute({ environment, filter, isLimited }: ListChanges): Promise<Page<AuditEntry>> {
    const { kind, actor, as_of } = filter;
    // A tilde sorts after every position, so the changes of that very millisecond are included.
    const newest = as_of === undefined ? '~' : `${new Date(as_of).toISOString()}~`;
    return this.readModel.read((rows) =>
      readPage(filter, timeOrder, (below = newest, limit, maxBytes) => {
        const query = {
          where: { environment, installation_wide: isLimited ? 0 : undefined, kind, actor, at: { below } },
          orderBy: 'at',
          descending: true,
          limit,
        };
        return rows.findWithin(auditTable, query, maxBytes);
      }),
    );
  }
}
