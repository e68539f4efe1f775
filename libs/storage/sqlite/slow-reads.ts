import { once } from 'node:events';
import type { Parameter, ReadReply, ReadRequest } from './protocol';
import { startThread } from './threads';

/** Runs queries one at a time, each on a thread that ends with it, so that none holds up requests or writes. */
export class SlowReads {
  private last: Promise<unknown> = Promise.resolve();

  constructor(private readonly file: string) {}

  all<Result>(sql: string, parameters: Parameter[]): Promise<Result[]> {
    const rows = this.last.then(() => this.run({ file: this.file, sql, parameters }));
    this.last = rows.catch(() => undefined);
    return rows as Promise<Result[]>;
  }

  private async run(request: ReadRequest): Promise<unknown[]> {
    const [reply] = (await once(startThread('read-thread.js', request), 'message')) as [ReadReply];
    if ('error' in reply) throw Object.assign(new Error(), reply.error);
    return reply.rows;
  }
}
