import { Controller } from '@nestjs/common';
import { z } from 'zod';
import { AnnalError } from '#base/errors';
import { Input, type InputOf, pageParameters, pageSchema, route, Serve, timestamp } from '#platform/http';
import { Settings } from '#platform/settings';
import { SOURCE_ID, SOURCE_STATES, SourceState, unwatched } from '../sources/source-state';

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

@Controller()
export class SourcesController {
  constructor(
    private readonly state: SourceState,
    private readonly settings: Settings,
  ) {}

  @Serve(list)
  async list(@Input() _input: InputOf<typeof list>): Promise<object> {
    return { sources: await this.sources(), next_cursor: null };
  }

  @Serve(resume)
  async resume(@Input() { params }: InputOf<typeof resume>): Promise<SourceView | undefined> {
    if (!(await this.sources()).some(({ id }) => id === params.id))
      throw new AnnalError('NOT_FOUND', 'No source has this id. GET /sources/v1 lists them.');
    await this.state.resume();
    return (await this.sources())[0];
  }

  /** A gateway need not have the setting that its workers have. */
  private async sources(): Promise<SourceView[]> {
    const status = (await this.state.status()) ?? (this.settings.sourceMongoUrl ? unwatched() : undefined);
    if (!status) return [];
    const { state, cause, at } = status;
    return [{ id: SOURCE_ID, state, cause, updated_at: at === null ? null : new Date(at).toISOString() }];
  }
}
