import type { Worker } from 'node:worker_threads';
import { concatInTurns } from '#base/async';
import type { CompileReply, CompileRequest } from './compiler-thread';
import { startThread } from './start-thread';

const TIME_LIMIT_MS = 20_000;
const IDLE_MS = 3_000;

/** Compiles one binary at a time on a thread that lives only while there is work. */
export class Compiler {
  private worker?: Worker;
  private last: Promise<unknown> = Promise.resolve();
  private idleTimer?: NodeJS.Timeout;

  compile(bytes: Uint8Array, settings: Omit<CompileRequest, 'bytes'>): Promise<CompileReply> {
    const reply = this.last.then(async () => this.ask({ ...settings, bytes: await concatInTurns([bytes]) }));
    this.last = reply.catch(() => undefined);
    return reply;
  }

  async close(): Promise<void> {
    await this.last;
    await this.stop();
  }

  private ask(request: CompileRequest): Promise<CompileReply> {
    clearTimeout(this.idleTimer);
    this.worker ??= this.start();
    const { worker } = this;
    return new Promise((resolve, reject) => {
      const settle = (): void => {
        clearTimeout(deadline);
        worker.off('message', answer).off('error', fail);
        this.idleTimer = setTimeout(() => void this.stop(), IDLE_MS).unref();
      };
      const answer = (reply: CompileReply): void => {
        settle();
        resolve(reply);
      };
      const giveUp = (cause: string): void => {
        answer({ invalid: `The module is too complex: compiling it ${cause}.` });
        void this.stop();
      };
      const fail = (error: NodeJS.ErrnoException): void => {
        if (error.code === 'ERR_WORKER_OUT_OF_MEMORY') return giveUp('ran out of memory');
        settle();
        reject(error);
      };
      const deadline = setTimeout(() => giveUp(`took over ${TIME_LIMIT_MS / 1000} s`), TIME_LIMIT_MS);
      worker.on('message', answer).on('error', fail).postMessage(request, [request.bytes.buffer]);
      worker.unref();
    });
  }

  private start(): Worker {
    const worker = startThread('compiler-thread');
    return worker.on('error', () => {
      if (this.worker === worker) this.worker = undefined;
    });
  }

  private async stop(): Promise<void> {
    clearTimeout(this.idleTimer);
    const { worker } = this;
    this.worker = undefined;
    await worker?.terminate();
  }
}
