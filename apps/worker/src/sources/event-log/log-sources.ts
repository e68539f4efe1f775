import { Injectable } from '@nestjs/common';
import { sleep } from '#base/async';
import { DEFAULT_ENVIRONMENT } from '#base/environments';
import { feedKinds } from '#features/feed';
import { otherEnvironmentsPrefix, START, STREAM_ROOT } from '#storage/event-log';
import type { LogPart } from './log-cursor';
import { LogSource } from './log-source';

const LOOK_AGAIN_MS = 200;

@Injectable()
export class DefaultLogSource extends LogSource {
  readonly task = 'fire event triggers';
  protected readonly part: LogPart = {
    cursorKey: 'log',
    startedStream: `${STREAM_ROOT}triggers`,
    prefixes: feedKinds(),
    holds: (environment) => environment === DEFAULT_ENVIRONMENT,
  };

  run(signal: AbortSignal): Promise<void> {
    return this.follow(START, signal);
  }
}

/** The other environments have a cursor of their own, since an older worker moves `default`'s past their events. */
@Injectable()
export class EnvironmentsLogSource extends LogSource {
  readonly task = "fire other environments' event triggers";
  protected readonly part: LogPart = {
    cursorKey: 'log:environments',
    startedStream: `${STREAM_ROOT}triggers-of-environments`,
    prefixes: feedKinds().map(otherEnvironmentsPrefix),
    holds: (environment) => environment !== DEFAULT_ENVIRONMENT,
  };

  run(signal: AbortSignal): Promise<void> {
    const origin = this.environments.firstPosition;
    return origin === undefined ? sleep(LOOK_AGAIN_MS, signal) : this.follow(origin, signal);
  }
}
