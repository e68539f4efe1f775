import { type IQueryHandler, Query, QueryHandler } from '@nestjs/cqrs';
import { FunctionNames } from '#features/functions';
import {
  type FunctionStats,
  InvocationStats,
  type Window,
  WINDOWS,
  windowStart,
} from '#features/invocation-log';

interface Statistics {
  from: string;
  step_seconds: number;
  functions: (FunctionStats & { name: string })[];
}

export class GetStatistics extends Query<Statistics> {
  constructor(
    readonly names: string[],
    readonly window: Window,
  ) {
    super();
  }
}

@QueryHandler(GetStatistics)
export class GetStatisticsHandler implements IQueryHandler<GetStatistics> {
  constructor(
    private readonly names: FunctionNames,
    private readonly stats: InvocationStats,
  ) {}

  async execute({ names, window }: GetStatistics): Promise<Statistics> {
    const now = Date.now();
    return {
      from: new Date(windowStart(window, now)).toISOString(),
      step_seconds: WINDOWS[window].stepMs / 1000,
      functions: await Promise.all(
        names.map(async (name) => ({
          name,
          ...(await this.stats.of(await this.names.require(name), window, now)),
        })),
      ),
    };
  }
}
