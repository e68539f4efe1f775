import { type IQueryHandler, Query, QueryHandler } from '@nestjs/cqrs';
import { type Page, pageOf, type PageRequest } from '#platform/http';
import { ReadModel } from '#storage/read-model';
import { type AuditEntry, auditTable, timeOrder } from './audit-projection';

export class ListChanges extends Query<Page<AuditEntry>> {
  constructor(readonly filter: PageRequest & { kind?: string; actor?: string; as_of?: number }) {
    super();
  }
}

@QueryHandler(ListChanges)
export class ListChangesHandler implements IQueryHandler<ListChanges> {
  constructor(private readonly readModel: ReadModel) {}

  async execute({ filter: { kind, actor, as_of, limit, cursor } }: ListChanges): Promise<Page<AuditEntry>> {
    // A tilde sorts after every position, so the changes of that very millisecond are included.
    const below = cursor ?? (as_of === undefined ? '~' : `${new Date(as_of).toISOString()}~`);
    const query = {
      where: { kind, actor, at: { below } },
      orderBy: 'at',
      descending: true,
      limit: limit + 1,
    };
    return pageOf(await this.readModel.read((rows) => rows.find(auditTable, query)), limit, timeOrder);
  }
}
