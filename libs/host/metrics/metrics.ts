import { Injectable } from '@nestjs/common';
import { collectDefaultMetrics, Counter, Gauge, Registry } from 'prom-client';
import { MemoryBudget } from '#base/memory';
import { KeyRegistry, KeyVerifier } from '#features/api-keys';
import { DeliveryCounts } from '#features/deliveries';
import { FunctionRegistry, RolloutReports, Rollouts } from '#features/functions';
import { InternalApi } from '#features/internal';
import { InvocationLog } from '#features/invocation-log';
import { RateLimits } from '#features/invocations';
import { KeyValues, KvUpkeep, UsageRows } from '#features/kv';
import { RecordingWriter } from '#features/replay';
import { StoreHealth } from '#platform/installation';
import { Settings } from '#platform/settings';
import { Sandbox } from '#sandbox';
import { ReadModel } from '#storage/read-model';
import { addApiKeyMetrics } from './api-key-metrics';
import { ifItAnswers } from './if-it-answers';
import { addInternalMetrics } from './internal-metrics';
import { InvocationMetrics } from './invocation-metrics';
import { addKvMetrics } from './kv-metrics';
import { addMemoryMetrics } from './memory-metrics';
import { addRefusalMetrics } from './refusal-metrics';
import { addRolloutMetrics } from './rollout-metrics';

@Injectable()
export class Metrics {
  readonly registry = new Registry();

  constructor(
    settings: Settings,
    sandbox: Sandbox,
    readModel: ReadModel,
    invocations: InvocationLog,
    recordings: RecordingWriter,
    deliveries: DeliveryCounts,
    internal: InternalApi,
    health: StoreHealth,
    memory: MemoryBudget,
    values: KeyValues,
    upkeep: KvUpkeep,
    usage: UsageRows,
    rates: RateLimits,
    apiKeys: KeyRegistry,
    keyVerifier: KeyVerifier,
    functions: FunctionRegistry,
    rollouts: Rollouts,
    reports: RolloutReports,
  ) {
    collectDefaultMetrics({ register: this.registry, eventLoopMonitoringPrecision: 50 });
    addMemoryMetrics(this.registry, memory);
    addKvMetrics(this.registry, { values, upkeep, usage, maxBytes: settings.maxKvBytes });
    addApiKeyMetrics(this.registry, apiKeys.keys, keyVerifier);
    addInternalMetrics(this.registry, internal);
    addRefusalMetrics(this.registry, invocations, rates);
    addRolloutMetrics(this.registry, { functions, rollouts, reports });
    const invocationMetrics = new InvocationMetrics(this.registry);
    invocations.observe((lifetime, invocation) => invocationMetrics.add(lifetime, invocation));

    this.gauge('annal_queue_depth', 'Calls waiting for a thread.', () => sandbox.stats().queued);
    this.gauge('annal_pool_threads', 'Threads in the sandbox pool.', () => sandbox.stats().threads);
    this.gauge('annal_pool_running', 'Calls that a thread has.', () => sandbox.stats().running);
    this.gauge('annal_calls_parked', 'Calls that wait without a thread.', () => sandbox.stats().parked);
    this.gauge('annal_pool_max_threads', "The pool's cap.", () => settings.maxThreads);
    this.gauge(
      'annal_projection_lag_seconds',
      'How long an event has waited for the read model.',
      () => readModel.lagMs / 1000,
    );
    this.gauge('annal_invocation_records_buffered', 'Records not yet stored.', () => invocations.buffered);
    const dropped: Counter = new Counter({
      name: 'annal_invocation_records_dropped_total',
      help: 'Records given up on while the store was down.',
      registers: [this.registry],
      collect() {
        dropped.reset();
        dropped.inc(invocations.dropped);
      },
    });
    const inline: Counter = new Counter({
      name: 'annal_inline_calls_total',
      help: 'Calls that began on the main thread, by whether they ended there or were handed to the pool.',
      labelNames: ['outcome'],
      registers: [this.registry],
      collect() {
        const { finished, handedOver } = sandbox.inlineCounts();
        inline.reset();
        inline.inc({ outcome: 'finished' }, finished);
        inline.inc({ outcome: 'handed_over' }, handedOver);
      },
    });
    const unrecorded: Counter = new Counter({
      name: 'annal_recordings_dropped_total',
      help: 'Calls of recorded functions that cannot be replayed.',
      labelNames: ['cause'],
      registers: [this.registry],
      collect() {
        unrecorded.reset();
        for (const [cause, count] of Object.entries(recordings.dropped)) unrecorded.inc({ cause }, count);
      },
    });
    this.gaugeBy('state', 'annal_deliveries', 'Deliveries of the whole installation.', () =>
      ifItAnswers(deliveries.byState()),
    );
    this.gaugeBy('store', 'annal_store_up', 'Whether the store can be read and written.', async () => {
      const states = health.check().map(async ([store, check]) => {
        const isUp = await ifItAnswers(check.then((fault) => fault === undefined));
        return [store, isUp ? 1 : 0] as const;
      });
      return Object.fromEntries(await Promise.all(states));
    });
  }

  private gauge(name: string, help: string, read: () => number): void {
    const gauge: Gauge = new Gauge({
      name,
      help,
      registers: [this.registry],
      collect: () => gauge.set(read()),
    });
  }

  private gaugeBy(
    label: string,
    name: string,
    help: string,
    read: () => Promise<Record<string, number> | undefined>,
  ): void {
    const collect = async (): Promise<void> => {
      const values = await read();
      gauge.reset();
      for (const [key, value] of Object.entries(values ?? {})) gauge.set({ [label]: key }, value);
    };
    const gauge = new Gauge({ name, help, labelNames: [label], registers: [this.registry], collect });
  }
}
