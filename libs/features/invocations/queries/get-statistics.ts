import { type IQueryHandler, Query, QueryHandler } from '@nestjs/cqrs';
import { Semaphore } from '#base/async';
import { MemoryBudget } from '#base/memory';
import { FunctionNames } from '#features/functions';
import {
  type FunctionStats,
  InvocationStats,
  type Window,
  WINDOWS,
  windowStart,
} from '#features/invocation-log';

/** The functions of one reply share these, which keeps it under about 3 MB. */
const MOST_VERSIONS = 10_000;
/** One function's series, as objects and then as JSON, and its rows while they are read. */
const BYTES_PER_FUNCTION = 48 * 1024;
const MEMORY_WAIT_MS = 10_000;
/** A store's answers may all arrive together, and are then decoded without a break. */
const READS_AT_ONCE = 4;

interface Statistics {
  from: string;
  step_seconds: number;
  functions: (FunctionStats & { name: string })[];
}

export class GetStatistics extends Query<Statistics> {
  constructor(
    readonly environment: string,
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
    private readonly memory: MemoryBudget,
  ) {}

  async execute({ environment, names, window }: GetStatistics): Promise<Statistics> {
    const bytes = names.length * BYTES_PER_FUNCTION;
    const reservation = await this.memory.reserve('pages', bytes, 'these statistics', MEMORY_WAIT_MS);
    try {
      const now = Date.now();
      const maxVersions = Math.floor(MOST_VERSIONS / names.length);
      const reads = new Semaphore(READS_AT_ONCE);
      const statsOf = async (name: string): Promise<FunctionStats & { name: string }> => ({
        name,
        ...(await this.stats.of((await this.names.require(environment, name)).id, window, now, maxVersions)),
      });
      return {
        from: new Date(windowStart(window, now)).toISOString(),
        step_seconds: WINDOWS[window].stepMs / 1000,
        functions: await Promise.all(names.map((name) => reads.run(() => statsOf(name)))),
      };
    } finally {
      reservation.release();
    }
  }
}
