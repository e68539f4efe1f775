import { Counter, Gauge, type Registry } from 'prom-client';
import { inGroups } from '#base/async';
import { qualified } from '#base/environments';
import {
  type FunctionRegistry,
  type FunctionState,
  ROLLOUT_ACTOR,
  type RolloutReports,
  type Rollouts,
  SIDES,
  type Standing,
} from '#features/functions';
import { ifItAnswers } from './if-it-answers';
import { LabelLimit, labelsOf } from './labels';

const MAX_ROLLOUTS = 100;
const FUNCTION_LABELS = ['function', 'environment'];

export interface RolloutSources {
  functions: FunctionRegistry;
  rollouts: Rollouts;
  reports: RolloutReports;
}

type Measured = Standing & { labels: Record<string, string> };

function labelsFor({ environment_id, name }: FunctionState): Record<string, string> {
  return labelsOf('function', qualified(environment_id, name));
}

export function addRolloutMetrics(
  registry: Registry,
  { functions, rollouts, reports }: RolloutSources,
): void {
  const registers = [registry];
  const shown = (): FunctionState[] => functions.inRollout().slice(0, MAX_ROLLOUTS);

  const read = async (): Promise<Measured[]> => {
    const found = await inGroups(shown(), async (state) =>
      state.rollout
        ? [{ ...(await reports.standing(state.id, state.rollout)), labels: labelsFor(state) }]
        : [],
    );
    return found.flat();
  };
  // The gauges of one scrape share a read.
  let reading: Promise<Measured[] | undefined> | undefined;
  const measure = (): Promise<Measured[] | undefined> =>
    (reading ??= ifItAnswers(read()).finally(() => (reading = undefined)));

  const share: Gauge = new Gauge({
    name: 'annal_rollout_percent',
    help: "The new version's share in each rollout under way.",
    labelNames: FUNCTION_LABELS,
    registers,
    collect() {
      share.reset();
      for (const state of shown()) share.set(labelsFor(state), state.rollout?.percent ?? 0);
    },
  });
  for (const figure of ['calls', 'failures'] as const) {
    const gauge: Gauge = new Gauge({
      name: `annal_rollout_${figure}`,
      help: `The ${figure} that all processes have counted on each side of a rollout under way.`,
      labelNames: [...FUNCTION_LABELS, 'side'],
      registers,
      async collect() {
        const measured = await measure();
        gauge.reset();
        for (const rollout of measured ?? [])
          for (const side of SIDES) gauge.set({ ...rollout.labels, side }, rollout[side][figure]);
      },
    });
  }
  const unjudged: Gauge = new Gauge({
    name: 'annal_rollouts_unjudged',
    help: 'Rollouts that no worker is judging, or that have no calls to compare with.',
    registers,
    async collect() {
      const measured = await measure();
      unjudged.set(measured?.filter(({ warnings }) => warnings.length > 0).length ?? shown().length);
    },
  });

  const limit = new LabelLimit();
  const ended = new Counter({
    name: 'annal_rollouts_ended_total',
    help: 'Rollouts that this process has finished or rolled back.',
    labelNames: [...FUNCTION_LABELS, 'outcome', 'decided_by'],
    registers,
  });
  rollouts.observe(({ environment_id, name }, to, { actor }) =>
    ended.inc({
      ...labelsOf('function', limit.labelFor(qualified(environment_id, name))),
      outcome: to === 'finish' ? 'finished' : 'rolled_back',
      decided_by: actor === ROLLOUT_ACTOR ? 'judge' : 'user',
    }),
  );
}
