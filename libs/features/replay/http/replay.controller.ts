import { Controller, UseGuards } from '@nestjs/common';
import { CommandBus, QueryBus } from '@nestjs/cqrs';
import { Logger } from '#base/logging';
import { KnownFunctionGuard } from '#features/functions';
import { Input, type InputOf, Reply, type ResultOf, Serve, withProgress } from '#platform/http';
import { ReplayCandidate, ReplayVersion } from '../replay-commands';
import * as routes from './routes';

@Controller()
export class ReplayController {
  constructor(
    private readonly commands: CommandBus,
    private readonly queries: QueryBus,
    private readonly logger: Logger,
  ) {}

  @Serve(routes.replay)
  @UseGuards(KnownFunctionGuard)
  replay(
    @Input() { environment, params, query, body, caller, request }: InputOf<typeof routes.replay>,
  ): Promise<ResultOf<typeof routes.replay>> {
    const options = { ...body, effects: query.effects === true || body.effects };
    return withProgress(request, this.logger, async (listener) => {
      const report = await ('version' in options
        ? this.queries.execute(new ReplayVersion(environment, params.name, options, listener))
        : this.commands.execute(new ReplayCandidate(environment, params.name, options, caller.id, listener)));
      return new Reply(report);
    });
  }
}
