import { once } from 'node:events';
import path from 'node:path';
import { Worker } from 'node:worker_threads';
import { Notifier } from '#base/async';
import type { Statement, WriterData, WriteReply, WriteRequest, WriteResult } from './protocol';

// A thread can load only built code, also when tests run this file from source.
const BUILT_FOLDER = __filename.endsWith('.ts')
  ? path.join(__dirname, '../../../dist/libs/storage/sqlite')
  : __dirname;

interface Waiter {
  resolve(result: WriteResult): void;
  reject(error: unknown): void;
}

/** Sends writes to a thread of their own, so that neither a lock nor an fsync holds up requests. */
export class SqliteWriter {
  private thread?: Worker;
  private nextId = 0;
  private unsent: WriteRequest[] = [];
  private readonly waiting = new Map<number, Waiter>();
  private readonly settled = new Notifier();

  constructor(private readonly data: WriterData) {}

  write(statements: Statement[]): Promise<WriteResult> {
    return new Promise((resolve, reject) => {
      const id = this.nextId++;
      this.waiting.set(id, { resolve, reject });
      if (this.unsent.push({ id, statements }) === 1) setImmediate(() => this.send());
    });
  }

  async close(): Promise<void> {
    await this.settled.until(() => this.waiting.size === 0, 30_000);
    if (!this.thread) return;
    this.thread.postMessage('close');
    await once(this.thread, 'exit');
  }

  private send(): void {
    this.thread ??= this.start();
    this.thread.postMessage(this.unsent.splice(0));
  }

  private start(): Worker {
    const thread = new Worker(path.join(BUILT_FOLDER, 'writer-thread.js'), {
      workerData: this.data,
      resourceLimits: { maxYoungGenerationSizeMb: 4 },
    });
    thread.on('message', (replies: WriteReply[]) => this.settle(replies));
    thread.on('error', ({ message }) => {
      this.thread = undefined;
      this.unsent = [];
      this.settle([...this.waiting.keys()].map((id) => ({ id, error: { code: 'SQLITE_IOERR', message } })));
    });
    return thread;
  }

  private settle(replies: WriteReply[]): void {
    for (const reply of replies) {
      const waiter = this.waiting.get(reply.id);
      this.waiting.delete(reply.id);
      if ('error' in reply) waiter?.reject(Object.assign(new Error(), reply.error));
      else waiter?.resolve(reply);
    }
    this.settled.notify();
  }
}
