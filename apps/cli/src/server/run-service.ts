import { once } from 'node:events';
import { gateway } from '#app/gateway';
import { worker } from '#app/worker';
import { SetupError } from '#base/errors';
import { startService } from '#host/service';
import { Settings } from '#platform/settings';

const HALVES = { serve: [gateway, worker], gateway: [gateway], worker: [worker] };

export type Mode = keyof typeof HALVES;

function banner(mode: Mode, address: string): string {
  if (mode === 'worker') return `The Annal worker is running, with health and metrics at ${address}\n`;
  // Under `npm start` the command is not on the user's PATH.
  const annal = process.env.npm_lifecycle_event === 'start' ? 'bin/annal.js' : 'annal';
  const example = process.env.npm_lifecycle_event === 'start' ? 'examples/hello/hello.wasm' : 'FILE.wasm';
  return `Annal is listening at ${address}\nNext, in another terminal: ${annal} deploy ${example}\n`;
}

/** Runs until SIGTERM or SIGINT, and then stops in good order. */
export async function runService(mode: Mode): Promise<void> {
  // The handlers stay, since npm and a terminal may both pass on one Ctrl-C.
  const asked = new Promise<undefined>((resolve) => {
    for (const signal of ['SIGTERM', 'SIGINT']) process.on(signal, () => resolve(undefined));
  });
  const settings = new Settings(process.env);
  // Start-up may wait long for a store, and has nothing to finish.
  const service = await Promise.race([startService(settings, HALVES[mode]), asked]);
  if (!service) return;
  if (mode !== 'worker' && settings.usesDataFolder) settings.dataFolder.announce(service.address);
  process.stdout.write(banner(mode, service.address));
  const { stopping } = service;
  if (!stopping.aborted) await Promise.race([asked, once(stopping, 'abort')]);
  await service.stop();
  if (stopping.reason instanceof SetupError) throw stopping.reason;
}
