import { Controller, UseGuards } from '@nestjs/common';
import { Input, type InputOf, Proxies, type Reply, type ResultOf, Serve, versioned } from '#platform/http';
import { authorOf } from '#platform/versioning';
import { requireRollout, type RolloutStep } from '../domain/rollout/decide';
import { FunctionHistory } from '../function-history';
import { FunctionPresenter } from '../queries/function-presenter';
import { RolloutReports } from '../rollouts/rollout-reports';
import { Rollouts } from '../rollouts/rollouts';
import { type AddressedFunction, withUrls } from '../views';
import { KnownFunctionGuard } from './known-function.guard';
import * as routes from './routes';

type StepInput = Pick<
  InputOf<typeof routes.finishRollout>,
  'environment' | 'params' | 'caller' | 'expectedVersion' | 'request'
>;

@Controller()
export class RolloutController {
  constructor(
    private readonly history: FunctionHistory,
    private readonly rollouts: Rollouts,
    private readonly reports: RolloutReports,
    private readonly presenter: FunctionPresenter,
    private readonly proxies: Proxies,
  ) {}

  @Serve(routes.getRollout)
  async get(
    @Input() { environment, params }: InputOf<typeof routes.getRollout>,
  ): Promise<ResultOf<typeof routes.getRollout>> {
    const { snapshot } = await this.history.existing(environment, params.name);
    return versioned(await this.reports.report(snapshot.id, requireRollout(snapshot)), snapshot.version);
  }

  @Serve(routes.changeShare)
  @UseGuards(KnownFunctionGuard)
  changeShare(
    @Input() input: InputOf<typeof routes.changeShare>,
  ): Promise<ResultOf<typeof routes.changeShare>> {
    return this.step(input, { to: 'share', percent: input.body.percent }, input.body.change_reason);
  }

  @Serve(routes.finishRollout)
  finish(
    @Input() input: InputOf<typeof routes.finishRollout>,
  ): Promise<ResultOf<typeof routes.finishRollout>> {
    return this.step(input, { to: 'finish' }, input.query.change_reason);
  }

  @Serve(routes.rollBackRollout)
  rollBack(
    @Input() input: InputOf<typeof routes.rollBackRollout>,
  ): Promise<ResultOf<typeof routes.rollBackRollout>> {
    return this.step(input, { to: 'roll_back' }, input.query.change_reason);
  }

  private async step(
    input: StepInput,
    step: RolloutStep,
    reason?: string,
  ): Promise<Reply<AddressedFunction>> {
    const { snapshot } = await this.rollouts.step(
      input.environment,
      input.params.name,
      step,
      authorOf(input, reason),
    );
    const view = await this.presenter.afterWrite(snapshot);
    return versioned(withUrls(view, this.proxies.baseUrl(input.request)), snapshot.version);
  }
}
