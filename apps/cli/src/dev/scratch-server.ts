import { fork } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { createInterface } from 'node:readline';
import { Client } from '../client/client';
import { findCredentials } from '../client/credentials';
import { findTarget } from '../client/target';
import { CliError, EXIT } from '../errors';

export interface ScratchServer {
  client: Client;
  dataFolder: string;
  /** Rejects when the server ends. */
  failure: Promise<never>;
  stop(): Promise<void>;
}

/** No setting may lead it to a real installation's stores or keys. Those for outbound requests still apply. */
function settingsFor(dataFolder: string): NodeJS.ProcessEnv {
  const inherited = Object.entries(process.env).filter(([name]) => !/^ANNAL_(?!OUTBOUND_)/.test(name));
  return {
    // A function under development often calls a server on the same machine.
    ANNAL_OUTBOUND_ALLOWED_RANGES: '127.0.0.0/8,::1/128',
    ...Object.fromEntries(inherited),
    ANNAL_DATA_DIR: dataFolder,
    ANNAL_LOG_LEVEL: 'error',
  };
}

/** Starts a whole Annal on a temporary folder. */
export async function startScratchServer(): Promise<ScratchServer> {
  const dataFolder = mkdtempSync(path.join(tmpdir(), 'annal-dev-'));
  const env = settingsFor(dataFolder);
  const child = fork(path.join(__dirname, 'scratch-process.js'), ['serve', '--port', '0', '--json'], {
    env,
    stdio: ['ignore', 'pipe', 'inherit', 'ipc'],
  });
  const exited = once(child, 'exit');
  const failure = exited.then((): never => {
    throw new CliError('The development server has stopped.', EXIT.failed);
  });
  failure.catch(() => undefined);
  await Promise.race([once(createInterface(child.stdout as NodeJS.ReadableStream), 'line'), failure]);
  const target = findTarget(env);
  return {
    client: new Client(target, findCredentials(target, env)),
    dataFolder,
    failure,
    async stop() {
      if (child.connected) child.disconnect();
      await exited;
    },
  };
}
