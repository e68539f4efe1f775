import { Controller, UseGuards } from '@nestjs/common';
import { CommandBus, QueryBus } from '@nestjs/cqrs';
import { Input, type InputOf, JSON_TYPE, Proxies, type ResultOf, Serve, versioned } from '#platform/http';
import { authorOf } from '#platform/versioning';
import { RollBackFunction } from '../commands/roll-back-function';
import { DiffVersions } from '../queries/diff-versions';
import { FunctionPresenter } from '../queries/function-presenter';
import { GetBinary } from '../queries/get-binary';
import { GetHistory } from '../queries/get-history';
import { GetSource } from '../queries/get-source';
import { GetVersion } from '../queries/get-version';
import { withUrls } from '../views';
import { KnownFunctionGuard } from './known-function.guard';
import { mayReveal } from './parts';
import * as routes from './routes';

@Controller()
export class HistoryController {
  constructor(
    private readonly commands: CommandBus,
    private readonly queries: QueryBus,
    private readonly presenter: FunctionPresenter,
    private readonly proxies: Proxies,
  ) {}

  @Serve(routes.history)
  history(@Input() input: InputOf<typeof routes.history>): Promise<ResultOf<typeof routes.history>> {
    return this.queries.execute(
      new GetHistory(input.environment, input.params.name, input.query, mayReveal(input)),
    );
  }

  @Serve(routes.version)
  async version(@Input() input: InputOf<typeof routes.version>): Promise<ResultOf<typeof routes.version>> {
    const { name, version } = input.params;
    return versioned(
      await this.queries.execute(new GetVersion(input.environment, name, version, mayReveal(input))),
      version,
    );
  }

  @Serve(routes.binary)
  async binary(
    @Input() { environment, params, query }: InputOf<typeof routes.binary>,
  ): Promise<ResultOf<typeof routes.binary>> {
    const { bytes, version } = await this.queries.execute(
      new GetBinary(environment, params.name, query.version),
    );
    return versioned(bytes, version).with({
      'content-type': 'application/wasm',
      'content-disposition': `attachment; filename="${params.name}-v${version}.wasm"`,
    });
  }

  @Serve(routes.source)
  async source(
    @Input() { environment, params, query }: InputOf<typeof routes.source>,
  ): Promise<ResultOf<typeof routes.source>> {
    const { json, version } = await this.queries.execute(
      new GetSource(environment, params.name, query.version, query.allow_missing),
    );
    return versioned(json, version).with({ 'content-type': JSON_TYPE });
  }

  @Serve(routes.diff)
  diff(@Input() input: InputOf<typeof routes.diff>): Promise<ResultOf<typeof routes.diff>> {
    return this.queries.execute(
      new DiffVersions(
        input.environment,
        input.params.name,
        input.query.from,
        input.query.to,
        mayReveal(input),
      ),
    );
  }

  @Serve(routes.rollback)
  @UseGuards(KnownFunctionGuard)
  async rollback(@Input() input: InputOf<typeof routes.rollback>): Promise<ResultOf<typeof routes.rollback>> {
    const { target_version, change_reason, ...options } = input.body;
    const command = new RollBackFunction(
      input.environment,
      input.params.name,
      target_version,
      options,
      authorOf(input, change_reason),
    );
    const { snapshot } = await this.commands.execute(command);
    const view = await this.presenter.afterWrite(snapshot);
    return versioned(withUrls(view, this.proxies.baseUrl(input.request)), snapshot.version);
  }
}
