import { Injectable } from '@nestjs/common';
import { AnnalError } from '#base/errors';
import type { FunctionState } from '#features/functions';
import { TokenBucket } from './domain/token-bucket';

/** Holds each function to its `config.rate_limit` in this process. */
@Injectable()
export class RateLimits {
  /** By the function's id, so that a new version gets no new burst. */
  private readonly buckets = new Map<string, TokenBucket>();
  private observer?: (refused: FunctionState) => void;

  observe(observer: (refused: FunctionState) => void): void {
    this.observer = observer;
  }

  /** Counts a call, or adds Retry-After to `headers` and throws. */
  admit(state: FunctionState, headers: string[]): void {
    const limit = state.config.rate_limit;
    if (limit === undefined) return;
    const bucket = this.buckets.get(state.id) ?? new TokenBucket();
    this.buckets.set(state.id, bucket);
    const wait = Math.ceil(bucket.take(limit, performance.now()));
    if (wait === 0) return;
    this.observer?.(state);
    headers.push('retry-after', String(wait));
    throw new AnnalError(
      'RATE_LIMITED',
      `"${state.name}" is past its config.rate_limit of ${limit} a second. Try again in ${wait} s.`,
    );
  }
}
