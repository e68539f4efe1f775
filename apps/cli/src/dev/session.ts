import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import path from 'node:path';
import { messageOf } from '#base/errors';
import { isObject } from '#base/json';
import type { DeployedFunction } from '#host/api-types';
import { at, type Client } from '../client/client';
import { nameFrom } from '../commands/deploy';
import { type Edit, type EditOptions, prepareEdit } from '../commands/edit';
import { followLogs } from '../commands/logs';
import { reportFailure } from '../failure';
import { buildSource, SourceError } from '../input/function-file';
import { jsonText } from '../json';
import { milliseconds, size } from '../output/format';
import { bold, dim, green, printJson, say } from '../output/print';
import { printFields } from '../output/table';
import { FileWatcher } from './file-watcher';
import { type Backend, startFront, TICK_PATH } from './front';
import { type ScratchServer, startScratchServer } from './scratch-server';

export interface DevOptions extends EditOptions {
  port: number;
  name?: string;
}

/** Keeps a scratch server's one function equal to its source. */
class Reloader {
  /** Settles when the latest save has been built. */
  backend: Promise<Backend> = Promise.resolve({ fault: 'The server is starting.' });
  private readonly watcher = new FileWatcher(() => void this.reload().catch(reportFailure));
  private deployed?: DeployedFunction;

  constructor(
    private readonly file: string,
    private readonly name: string,
    private readonly client: Client,
    private readonly edit: Edit,
    private readonly options: DevOptions,
  ) {
    this.watcher.add([path.resolve(file)]);
  }

  /** It rejects only for what no change to the source can fix. */
  async reload(): Promise<void> {
    const next = this.backend.then(() => this.deploy());
    this.backend = next.catch((error: unknown) => ({ fault: messageOf(error) }));
    await next.catch((error: unknown) => {
      if (!(error instanceof SourceError)) throw error;
      this.watcher.add(error.files);
      reportFailure(error);
    });
  }

  private async deploy(): Promise<Backend> {
    const { client, name, edit } = this;
    const startedAt = performance.now();
    const { wasm, files } = await buildSource(this.file);
    this.watcher.add(files);
    const trigger = edit.trigger ?? 'Http';
    // Only a public function gets the request's Cookie and Authorization.
    const config = { public: trigger === 'Http', ...(isObject(edit.config) && edit.config) };
    const parts = { wasm, trigger: jsonText(trigger), config: jsonText(config) };
    const isFirst = !this.deployed;
    this.deployed = await client.json<DeployedFunction>('PUT', at`/functions/v1/${name}`, { parts });
    const { version } = this.deployed;
    if (this.options.json) printJson({ name, version, size: wasm.length }, 0);
    else
      say(
        green('Built '),
        bold(name),
        ` v${version} `,
        dim(`(${size(wasm.length)}, ${milliseconds(performance.now() - startedAt)})`),
      );
    if (isFirst) followLogs(client, name, { limit: 200, json: this.options.json }).catch(reportFailure);
    return { client, name, isWebhook: isObject(trigger) && 'Webhook' in trigger };
  }
}

function announce(url: string, { dataFolder }: ScratchServer, { json }: DevOptions): void {
  if (json) return printJson({ url, data_dir: dataFolder }, 0);
  printFields({
    Serving: url,
    'Run a tick': `curl ${url}${TICK_PATH}`,
    'Other commands': `ANNAL_DATA_DIR=${dataFolder} annal ...`,
  });
}

/** Runs until it is interrupted. */
export async function develop(file: string, options: DevOptions): Promise<void> {
  const name = options.name ?? nameFrom(file);
  const interrupted = Promise.race([once(process, 'SIGINT'), once(process, 'SIGTERM')]);
  const server = await startScratchServer();
  try {
    const { edit } = await prepareEdit(server.client, name, options);
    const reloader = new Reloader(file, name, server.client, edit, options);
    const front = await startFront(options.port, () => reloader.backend);
    await reloader.reload();
    announce(`http://127.0.0.1:${(front.address() as AddressInfo).port}`, server, options);
    await Promise.race([interrupted, server.failure]);
  } finally {
    await server.stop();
  }
  // The watcher and the log's reader would go on for ever.
  process.exit();
}
