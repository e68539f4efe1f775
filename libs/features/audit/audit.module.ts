import { Controller, Module } from '@nestjs/common';
import { QueryBus } from '@nestjs/cqrs';
import { z } from 'zod';
import { Input, type InputOf, pageParameters, pageSchema, route, Serve, timeParameter } from '#platform/http';
import { auditEntrySchema } from './audit-projection';
import { ListChanges, ListChangesHandler } from './list-changes';

const list = route({
  id: 'listChanges',
  tag: 'Events',
  summary: 'Every change to a function or an entity, newest first',
  method: 'GET',
  path: '/audit/v1',
  access: 'read',
  query: z.strictObject({
    kind: auditEntrySchema.shape.kind.optional(),
    actor: z.string().optional(),
    as_of: timeParameter.optional(),
    ...pageParameters,
  }),
  replies: { 200: pageSchema('changes', auditEntrySchema) },
});

@Controller()
class AuditController {
  constructor(private readonly queries: QueryBus) {}

  @Serve(list)
  async list(@Input() { query }: InputOf<typeof list>): Promise<object> {
    const { items, next_cursor } = await this.queries.execute(new ListChanges(query));
    return { changes: items, next_cursor };
  }
}

@Module({ controllers: [AuditController], providers: [ListChangesHandler] })
export class AuditModule {}
