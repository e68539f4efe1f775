import { Controller } from '@nestjs/common';
import { z } from 'zod';
import { Input, type InputOf, pageParameters, pageSchema, route, Serve, timestamp } from '#platform/http';
import { type ListedSource, SourceDirectory } from '../sources/source-directory';
import { SOURCE_STATES } from '../sources/source-state';

const sourceSchema = z
  .object({
    id: z.string(),
    state: z.enum(SOURCE_STATES),
    cause: z.string().nullable(),
    updated_at: timestamp.nullable(),
  })
  .meta({ id: 'Source' });

type SourceView = z.output<typeof sourceSchema>;

const list = route({
  id: 'listSources',
  tag: 'Deliveries',
  summary: 'The change streams that fire Database triggers, and how they stand',
  method: 'GET',
  path: '/sources/v1',
  access: 'read',
  query: z.strictObject(pageParameters),
  replies: { 200: pageSchema('sources', sourceSchema) },
});

const resume = route({
  id: 'resumeSource',
  tag: 'Deliveries',
  summary: 'Resume a suspended source from the present, giving up the changes that it missed',
  method: 'POST',
  path: '/sources/v1/{id}/resume',
  access: 'sources.resume',
  params: z.object({ id: z.string() }),
  replies: { 202: sourceSchema },
  errors: ['NOT_FOUND', 'INVALID_STATE'],
});

function sourceView({ id, state, cause, at }: ListedSource): SourceView {
  return { id, state, cause, updated_at: at === null ? null : new Date(at).toISOString() };
}

@Controller()
export class SourcesController {
  constructor(private readonly sources: SourceDirectory) {}

  @Serve(list)
  async list(@Input() _input: InputOf<typeof list>): Promise<object> {
    return { sources: (await this.sources.list()).map(sourceView), next_cursor: null };
  }

  @Serve(resume)
  async resume(@Input() { params }: InputOf<typeof resume>): Promise<SourceView> {
    return sourceView(await this.sources.resume(params.id));
  }
}
