import type { IncomingMessage } from 'node:http';
import { Controller, UseGuards } from '@nestjs/common';
import { CommandBus, QueryBus } from '@nestjs/cqrs';
import { invalid } from '#base/errors';
import { Logger } from '#base/logging';
import { requireRight } from '#platform/access';
import {
  Input,
  type InputOf,
  Proxies,
  Reply,
  type ResultOf,
  Serve,
  versioned,
  withProgress,
} from '#platform/http';
import { authorOf } from '#platform/versioning';
import { DeleteFunction } from '../commands/delete-function';
import { type Deployed, DeployFunction } from '../commands/deploy-function';
import { PlanDeploy } from '../commands/plan-deploy';
import { UpdateFunction } from '../commands/update-function';
import { FunctionPresenter } from '../queries/function-presenter';
import { GetFunction } from '../queries/get-function';
import { ListFunctions } from '../queries/list-functions';
import { type AddressedFunction, type PlanView, withUrls } from '../views';
import { deployedReply } from './deployed-reply';
import { KnownFunctionGuard } from './known-function.guard';
import { mayReveal } from './parts';
import * as routes from './routes';
import { verificationOf } from './verify-query';

@Controller()
export class FunctionsController {
  constructor(
    private readonly commands: CommandBus,
    private readonly queries: QueryBus,
    private readonly presenter: FunctionPresenter,
    private readonly proxies: Proxies,
    private readonly logger: Logger,
  ) {}

  @Serve(routes.deploy)
  async deploy(@Input() input: InputOf<typeof routes.deploy>): Promise<ResultOf<typeof routes.deploy>> {
    const { change_reason, ...upload } = input.body;
    return this.deployed(
      await this.commands.execute(
        new DeployFunction(input.environment, upload, authorOf(input, change_reason), 'refuse'),
      ),
      input.request,
    );
  }

  @Serve(routes.register)
  async register(@Input() input: InputOf<typeof routes.register>): Promise<ResultOf<typeof routes.register>> {
    const { change_reason, name = input.params.name, ...parts } = input.body;
    if (name !== input.params.name)
      throw invalid('name', 'must be the name in the URL, since a function cannot be renamed');
    if (input.query.verify !== undefined) requireRight(input.caller, 'functions.replay');
    return withProgress<AddressedFunction | PlanView>(input.request, this.logger, async (listener) => {
      const command = new DeployFunction(
        input.environment,
        { name, ...parts, replace: input.query.replace },
        authorOf(input, change_reason),
        'update',
        verificationOf(input.query, listener),
      );
      if (input.query.dry_run) return new Reply(await this.commands.execute(new PlanDeploy(command)));
      return this.deployed(await this.commands.execute(command), input.request);
    });
  }

  @Serve(routes.update)
  @UseGuards(KnownFunctionGuard)
  async update(@Input() input: InputOf<typeof routes.update>): Promise<ResultOf<typeof routes.update>> {
    const { change_reason, ...edit } = input.body;
    const command = new UpdateFunction(
      input.environment,
      input.params.name,
      edit,
      authorOf(input, change_reason),
    );
    const { snapshot } = await this.commands.execute(command);
    const view = await this.presenter.afterWrite(snapshot);
    return versioned(withUrls(view, this.proxies.baseUrl(input.request)), snapshot.version);
  }

  @Serve(routes.remove)
  remove(@Input() input: InputOf<typeof routes.remove>): Promise<void> {
    return this.commands.execute(
      new DeleteFunction(input.environment, input.params.name, authorOf(input, input.query.change_reason)),
    );
  }

  @Serve(routes.list)
  async list(
    @Input() { environment, query, request }: InputOf<typeof routes.list>,
  ): Promise<ResultOf<typeof routes.list>> {
    const { items, next_cursor } = await this.queries.execute(new ListFunctions(environment, query));
    const baseUrl = this.proxies.baseUrl(request);
    return { functions: items.map((view) => withUrls(view, baseUrl)), next_cursor };
  }

  @Serve(routes.get)
  async get(@Input() input: InputOf<typeof routes.get>): Promise<ResultOf<typeof routes.get>> {
    const view = await this.queries.execute(
      new GetFunction(input.environment, input.params.name, mayReveal(input)),
    );
    return versioned(withUrls(view, this.proxies.baseUrl(input.request)), view.version);
  }

  private deployed(deployed: Deployed, request: IncomingMessage): Promise<Reply<AddressedFunction>> {
    return deployedReply(deployed, this.presenter, this.proxies.baseUrl(request));
  }
}
