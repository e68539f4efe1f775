import { Presets, SingleBar } from 'cli-progress';
import type { Progress } from '#host/maintenance';

const WITH_TOTAL = '{stage} {bar} {percentage}% ({value}/{total})';
const WITHOUT_TOTAL = '{stage}: {value}';

/** Shows each stage of `work` on standard error, when that is a terminal. */
export async function withProgressBar<T>(work: (progress: Progress) => Promise<T>): Promise<T> {
  let shown: { stage: string; bar: SingleBar } | undefined;
  const progress: Progress = (stage, done, total) => {
    if (shown?.stage !== stage) {
      shown?.bar.stop();
      const options = {
        format: total === undefined ? WITHOUT_TOTAL : WITH_TOTAL,
        clearOnComplete: true,
        linewrap: true,
      };
      shown = { stage, bar: new SingleBar(options, Presets.shades_classic) };
      shown.bar.start(total ?? done, done, { stage });
    }
    shown.bar.setTotal(Math.max(total ?? 0, done));
    shown.bar.update(done);
  };
  return work(progress).finally(() => shown?.bar.stop());
}
