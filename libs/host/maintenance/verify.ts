import { hashOf, wasmKey } from '#features/functions';
import { PROJECTIONS } from '#host/service';
import type { Settings } from '#platform/settings';
import type { BlobStore } from '#storage/blobs';
import { catchUp, Generations } from '#storage/read-model';
import type { Progress } from './progress';
import { eventsUpTo, withInstallation } from './stores';
import { LogCheck } from './verify/log-check';
import { ReadModelCheck } from './verify/read-model-check';

export interface VerifyReport {
  events: number;
  streams: number;
  binaries: number;
  rows: number;
  problems: string[];
}

async function checkBinaries(
  blobs: BlobStore,
  binaries: Map<string, string>,
  progress: Progress,
): Promise<string[]> {
  const problems: string[] = [];
  for (const [index, [hash, user]] of [...binaries].entries()) {
    const bytes = await blobs.get(wasmKey(hash));
    if (!bytes || hashOf(bytes) !== hash) {
      problems.push(
        `The binary ${hash} of ${user} ${bytes ? 'does not match its hash' : 'is missing'}; deploying the same file mends it`,
      );
    }
    progress('binaries', index + 1, binaries.size);
  }
  return problems;
}

/** Checks the log, the binaries and the read model against each other. It is safe while the service runs. */
export function verifyInstallation(settings: Settings, progress: Progress): Promise<VerifyReport> {
  return withInstallation(settings, async ({ log, blobs, readRows }, id) => {
    const [logCheck, readModelCheck] = [new LogCheck(), new ReadModelCheck()];
    const head = await log.head();
    let events = 0;
    for await (const batch of eventsUpTo(log, head)) {
      for (const event of batch) logCheck.add(event);
      readModelCheck.add(batch);
      events += batch.length;
      progress('events', events);
    }
    const generation = await new Generations(readRows, PROJECTIONS, id).open();
    const { position } = await catchUp(log, generation);
    const problems = [
      ...logCheck.problems,
      ...(await checkBinaries(blobs, logCheck.binaries, progress)),
      ...(position > (await log.head())
        ? ['The read model is ahead of the log; `annal rebuild` mends it']
        : []),
      ...(await readModelCheck.compare(log, generation, head)),
    ];
    return {
      events,
      streams: logCheck.streams,
      binaries: logCheck.binaries.size,
      rows: readModelCheck.rows,
      problems,
    };
  });
}
