import { once } from 'node:events';
import type { Worker } from 'node:worker_threads';
import { Notifier } from '#base/async';
import { codeOf, messageOf } from '#base/errors';
import type { Statement, WriterData, WriteReply, WriteRequest, WriteResult } from './protocol';
import { startThread } from './threads';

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
    await once(this.thread, 'exit').catch(() => undefined);
  }

  private send(): void {
    this.thread ??= this.start();
    this.thread.postMessage(this.unsent.splice(0));
  }

  private start(): Worker {
    const thread = startThread('writer-thread.js', this.data);
    thread.on('message', (replies: WriteReply[]) => this.settle(replies));
    thread.on('error', (error) => {
      // A file that cannot be opened says why. Anything else that ends the thread counts as the disk's fault.
      const code = String(codeOf(error)).startsWith('SQLITE_') ? codeOf(error) : 'SQLITE_IOERR';
      this.thread = undefined;
      this.unsent = [];
      this.settle([...this.waiting.keys()].map((id) => ({ id, error: { code, message: messageOf(error) } })));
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
