import { type BeforeApplicationShutdown, Injectable, type OnApplicationBootstrap } from '@nestjs/common';
import { ModuleRef } from '@nestjs/core';
import { type BackgroundTasks, Shutdown, sleep } from '#base/async';
import { backgroundTasks, Logger } from '#base/logging';
import { KvUpkeep } from '#features/kv';
import { Dispatcher } from './dispatch/dispatcher';
import { LapsedLeases } from './dispatch/lapsed-leases';
import { Expiry } from './retention/expiry';
import { Judge } from './rollouts/judge';
import { SOURCES } from './sources/sources';

const LEASE_CHECK_MS = 500;
const JUDGE_MS = 500;
const ROLLOUT_SWEEP_MS = 600_000;
const FULL_SCAN_MS = 300_000;
const KEY_SWEEP_MS = 1000;
const KEY_RECOUNT_MS = 600_000;
const DAY_MS = 86_400_000;

/** Everything that a worker does. Each worker runs all of it; the log settles their races. */
@Injectable()
export class WorkerLoops implements OnApplicationBootstrap, BeforeApplicationShutdown {
  private readonly background: BackgroundTasks;

  constructor(
    private readonly dispatcher: Dispatcher,
    private readonly leases: LapsedLeases,
    private readonly expiry: Expiry,
    private readonly judge: Judge,
    private readonly keys: KvUpkeep,
    private readonly modules: ModuleRef,
    shutdown: Shutdown,
    logger: Logger,
  ) {
    this.background = backgroundTasks(logger);
    shutdown.signal.addEventListener('abort', () => void this.background.stop());
  }

  onApplicationBootstrap(): void {
    const { background, dispatcher, expiry } = this;
    for (const source of SOURCES.map((type) => this.modules.get(type))) {
      if (source.isConfigured !== false) background.repeat(source.task, 0, (signal) => source.run(signal));
    }
    background.repeat('dispatch deliveries', 0, (signal) => dispatcher.follow(signal));
    background.repeat('look for forgotten deliveries', 0, async (signal) => {
      await sleep(FULL_SCAN_MS, signal);
      if (!signal.aborted) await dispatcher.findPending();
    });
    background.repeat('recover lapsed leases', LEASE_CHECK_MS, () => this.leases.recover());
    background.repeat('judge rollouts', JUDGE_MS, () => this.judge.judgeAll());
    background.repeat('forget ended rollouts', ROLLOUT_SWEEP_MS, (signal) => this.judge.forgetEnded(signal));
    background.repeat('expire deliveries', expiry.deliveryPauseMs, (signal) => expiry.markDeliveries(signal));
    background.repeat('erase deliveries', expiry.deliveryPauseMs, (signal) => expiry.eraseDeliveries(signal));
    background.repeat('expire invocations', expiry.recordPauseMs, (signal) =>
      expiry.expireInvocations(signal),
    );
    background.repeat('remove expired keys', KEY_SWEEP_MS, (signal) => this.keys.sweep(signal));
    background.repeat('recount keys', KEY_RECOUNT_MS, (signal) => this.keys.recountStale(signal));
    background.repeat('remove stray payloads', DAY_MS, (signal) => expiry.removeStrayPayloads(signal));
  }

  async beforeApplicationShutdown(): Promise<void> {
    await Promise.all([this.background.stop(), this.dispatcher.drain()]);
  }
}
