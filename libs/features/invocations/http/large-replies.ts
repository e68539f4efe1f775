import { Injectable } from '@nestjs/common';
import { freeNow, MemoryBudget, SMALL_BYTES } from '#base/memory';
import type { FunctionState } from '#features/functions';
import type { Exchange } from '#platform/http';

const WAIT_FOR_MEMORY_MS = 1000;

/** Keeps the replies that callers have not read within the memory budget. */
@Injectable()
export class LargeReplies {
  private readonly lastSize = new WeakMap<FunctionState, number>();

  constructor(private readonly memory: MemoryBudget) {}

  /** Something to wait for if the function's last reply was large. It is better to refuse a call before it runs. */
  roomFor(state: FunctionState): Promise<void> | undefined {
    const expected = this.lastSize.get(state);
    if (expected === undefined) return undefined;
    return this.memory
      .reserve('replies', expected, "this function's reply", WAIT_FOR_MEMORY_MS)
      .then((reservation) => reservation.release());
  }

  hold(state: FunctionState, body: Buffer, exchange: Exchange): void {
    const bytes = body.length;
    if (bytes <= SMALL_BYTES) return void this.lastSize.delete(state);
    this.lastSize.set(state, bytes);
    if (this.memory.hasRoom('replies', 0, bytes))
      return exchange.holdUntilRead(this.memory.charge('replies', bytes));
    // A recording keeps the body until it is stored.
    if (!state.config.record) freeNow(body);
    throw this.memory.refuse('replies', `a reply of ${bytes} bytes. The function did run`);
  }
}
