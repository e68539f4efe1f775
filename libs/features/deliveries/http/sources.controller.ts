import { Controller } from '@nestjs/common';
import { Input, type InputOf, type ResultOf, Serve } from '#platform/http';
import { SourceDirectory } from '../sources/source-directory';
import { type SourceView, sourceView } from '../views';
import * as routes from './routes';

@Controller()
export class SourcesController {
  constructor(private readonly sources: SourceDirectory) {}

  @Serve(routes.listSources)
  async list(
    @Input() { environment }: InputOf<typeof routes.listSources>,
  ): Promise<ResultOf<typeof routes.listSources>> {
    return { sources: (await this.sources.list(environment)).map(sourceView), next_cursor: null };
  }

  @Serve(routes.resumeSource)
  async resume(@Input() { environment, params }: InputOf<typeof routes.resumeSource>): Promise<SourceView> {
    return sourceView(await this.sources.resume(environment, params.id));
  }
}
