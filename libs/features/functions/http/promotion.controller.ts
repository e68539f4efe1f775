import { Controller } from '@nestjs/common';
import { CommandBus } from '@nestjs/cqrs';
import { AnnalError, codeOf, invalid, messageOf } from '#base/errors';
import { Logger } from '#base/logging';
import { requireRight } from '#platform/access';
import { Environments, requireEnvironmentAccess } from '#platform/environments';
import { Input, type InputOf, Proxies, type ResultOf, Serve, withProgress } from '#platform/http';
import { authorOf } from '#platform/versioning';
import { DeployFunction } from '../commands/deploy-function';
import type { FunctionState } from '../domain/definition';
import { FunctionHistory } from '../function-history';
import { FunctionPresenter } from '../queries/function-presenter';
import { deployedReply } from './deployed-reply';
import * as routes from './routes';
import { verificationOf } from './verify-query';

type PromoteInput = InputOf<typeof routes.promote>;

@Controller()
export class PromotionController {
  constructor(
    private readonly commands: CommandBus,
    private readonly environments: Environments,
    private readonly history: FunctionHistory,
    private readonly presenter: FunctionPresenter,
    private readonly proxies: Proxies,
    private readonly logger: Logger,
  ) {}

  @Serve(routes.promote)
  async promote(@Input() input: PromoteInput): Promise<ResultOf<typeof routes.promote>> {
    const { environment, params, query, caller, request } = input;
    const { description, trigger, config, rollout, change_reason } = input.body;
    if (query.verify !== undefined) requireRight(caller, 'functions.replay');
    const upload = {
      name: params.name,
      source: await this.sourceOf(input),
      description,
      trigger,
      config,
      rollout,
    };
    return withProgress(request, this.logger, async (listener) => {
      const author = authorOf(input, change_reason);
      const command = new DeployFunction(
        environment,
        upload,
        author,
        'update',
        verificationOf(query, listener),
      );
      return deployedReply(
        await this.commands.execute(command),
        this.presenter,
        this.proxies.baseUrl(request),
      );
    });
  }

  private async sourceOf({
    environment,
    params: { name },
    body: { from, version },
    caller,
  }: PromoteInput): Promise<FunctionState> {
    if (from === environment)
      throw invalid('from', 'must be another environment; within one, use a rollback');
    requireRight(caller, 'read');
    requireEnvironmentAccess(caller, from);
    await this.environments.require(from);
    try {
      const found =
        version === undefined
          ? this.history.existing(from, name)
          : this.history.versionNamed(from, name, version);
      return (await found).snapshot;
    } catch (error) {
      const code = codeOf(error);
      if (code !== 'FUNCTION_NOT_FOUND' && code !== 'VERSION_NOT_FOUND') throw error;
      throw new AnnalError(code, `${messageOf(error)} in ${from}`);
    }
  }
}
