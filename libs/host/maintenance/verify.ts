import { hashOf, wasmKey } from '#features/functions';
import { PROJECTIONS } from '#host/service';
import type { Settings } from '#platform/settings';
import type { BlobStore } from '#storage/blobs';
import { catchUp, Generations } from '#storage/read-model';
import type { Progress } from './progress';
import { eventsUpTo, withInstallation } from './stores';
import { ApiKeyCheck } from './verify/api-key-check';
import { checkKeys } from './verify/key-check';
import { LogCheck } from './verify/log-check';
import { Problems } from './verify/problems';
import { ReadModelCheck } from './verify/read-model-check';
import { Scratch, type ScratchMap } from './verify/scratch';

export interface VerifyReport {
  events: number;
  streams: number;
  binaries: number;
  rows: number;
  keys: number;
  problems: string[];
}

async function checkBinaries(
  blobs: BlobStore,
  binaries: ScratchMap<string>,
  progress: Progress,
): Promise<string[]> {
  const problems = new Problems('the binaries');
  const total = await binaries.size();
  let done = 0;
  for await (const [hash, user] of binaries.entries()) {
    const bytes = await blobs.get(wasmKey(hash));
    if (!bytes || (await hashOf(bytes)) !== hash) {
      problems.add(
        `The binary ${hash} of ${user} ${bytes ? 'does not match its hash' : 'is missing'}; deploying the same file mends it`,
      );
    }
    progress('binaries', ++done, total);
  }
  return problems.list();
}

/** Checks the log, the binaries and the read model against each other, and reads every key. It is safe while the service runs. */
export function verifyInstallation(
  settings: Settings,
  progress: Progress,
  scratch = new Scratch(),
): Promise<VerifyReport> {
  return withInstallation(settings, async ({ log, blobs, readRows, records }, id) => {
    const [logCheck, readModelCheck] = [new LogCheck(scratch), new ReadModelCheck(scratch)];
    const apiKeyCheck = new ApiKeyCheck();
    const head = await log.head();
    let events = 0;
    for await (const batch of eventsUpTo(log, head)) {
      await logCheck.add(batch);
      await readModelCheck.add(batch);
      apiKeyCheck.add(batch);
      events += batch.length;
      progress('events', events);
    }
    const generation = await new Generations(readRows, PROJECTIONS, id).open();
    const { position } = await catchUp(log, generation);
    const keyCheck = await checkKeys(records, progress);
    const problems = [
      ...logCheck.problems.list(),
      ...apiKeyCheck.problems.list(),
      ...(await checkBinaries(blobs, logCheck.binaries, progress)),
      ...(position > (await log.head())
        ? ['The read model is ahead of the log; `annal rebuild` mends it']
        : []),
      ...(await readModelCheck.compare(log, generation, head)),
      ...keyCheck.problems,
    ];
    return {
      events,
      streams: await logCheck.countStreams(),
      binaries: await logCheck.binaries.size(),
      rows: readModelCheck.rows,
      keys: keyCheck.keys,
      problems,
    };
  }).finally(() => scratch.close());
}
