import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import type { BakeReply, BakeRequest } from './bake-thread';
import { BAKE_THREAD } from './files';
import { BuildError } from './problems';

const TIMEOUT_SECONDS = 10;

/** Loads scripts into the engine on a thread of its own, which can be stopped. A script runs only inside WebAssembly. */
export class Baker {
  private readonly worker = new Worker(BAKE_THREAD, { env: {}, execArgv: [] });
  private readonly crashed = once(this.worker, 'error').then(([error]): never => {
    throw error;
  });

  constructor() {
    // A thread that cannot start must fail the next bake, and not the process.
    this.crashed.catch(() => undefined);
  }

  async bake(request: BakeRequest): Promise<BakeReply> {
    const signal = AbortSignal.timeout(TIMEOUT_SECONDS * 1000);
    this.worker.postMessage(request);
    try {
      const [reply] = (await Promise.race([once(this.worker, 'message', { signal }), this.crashed])) as [
        BakeReply,
      ];
      return reply;
    } catch (error) {
      if (!signal.aborted) throw error;
      throw new BuildError([
        {
          message: `The code at the top level of the function was still running after ${TIMEOUT_SECONDS} s.`,
          fix: 'Look for an endless loop, and move long work into the handler.',
        },
      ]);
    }
  }

  async close(): Promise<void> {
    await this.worker.terminate();
  }
}
