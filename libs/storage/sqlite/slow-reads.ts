import { once } from 'node:events';
import type { Page, ReadReply, ReadRequest, Search } from './protocol';
import { startThread } from './threads';

/** Runs queries one at a time, each on a thread that ends with it, so that none holds up requests or writes. */
export class SlowReads {
  private last: Promise<unknown> = Promise.resolve();

  constructor(private readonly file: string) {}

  search<Result>(search: Search): Promise<Page<Result>> {
    const page = this.last.then(() => this.run({ ...search, file: this.file }));
    this.last = page.catch(() => undefined);
    return page as Promise<Page<Result>>;
  }

  private async run(request: ReadRequest): Promise<Page<unknown>> {
    const [reply] = (await once(startThread('read-thread.js', request), 'message')) as [ReadReply];
    if ('error' in reply) throw Object.assign(new Error(), reply.error);
    return reply;
  }
}
