import { statSync } from 'node:fs';
import { isIPv6 } from 'node:net';
import os from 'node:os';
import path from 'node:path';
import { DataFolder, DEFAULT_DATA_DIR, DEFAULT_LISTENER, isServiceAddress } from '#platform/data-folder';
import { CliError } from '../errors';
import { warn } from '../output/print';
import { chosen, findEnvironment } from './choices';

/** Where commands go, and the data folder whose key may sign for them. */
export interface Target {
  /** Without a slash at its end. */
  url: string;
  /** What chose the address, for messages. */
  chosenBy: string;
  environment: string;
  folder: DataFolder;
}

function findDataFolder(env: NodeJS.ProcessEnv, cwd = process.cwd()): DataFolder {
  const here = new DataFolder(path.resolve(cwd, env.ANNAL_DATA_DIR || DEFAULT_DATA_DIR));
  if (env.ANNAL_DATA_DIR || statSync(here.path, { throwIfNoEntry: false })) return here;
  return DataFolder.above(cwd) ?? here;
}

function checked(url: string, chosenBy: string): string {
  if (!/^https?:\/\//i.test(url) || !URL.canParse(url)) {
    throw new CliError(`The address from ${chosenBy} is not a URL such as http://127.0.0.1:8080.`);
  }
  const { origin, pathname, username, password, search } = new URL(url);
  if (username || password || search)
    warn(
      `The user, password or query in the address from ${chosenBy} is ignored. A token goes in ANNAL_TOKEN.`,
    );
  return origin + pathname.replace(/\/+$/, '');
}

function listenerUrl(host: string, port: string): string {
  if (!/^\d+$/.test(port) || Number(port) > 65_535)
    throw new CliError('ANNAL_PORT must be a whole number from 0 to 65535.');
  const reachable = host === '0.0.0.0' || host === '::' ? DEFAULT_LISTENER.host : host;
  return `http://${isIPv6(reachable) ? `[${reachable}]` : reachable}:${port}`;
}

function addressOf(env: NodeJS.ProcessEnv, folder: DataFolder): [url: string, chosenBy: string] {
  const [url, host] = [env.ANNAL_URL?.trim(), env.ANNAL_HOST?.trim()];
  if (chosen.url !== undefined) return [chosen.url.trim(), '--url'];
  if (url) return [url, 'ANNAL_URL'];
  const isServiceLink = isServiceAddress(env.ANNAL_PORT);
  if (isServiceLink) warn('ANNAL_PORT is ignored: it holds the address that Kubernetes sets for a Service.');
  const port = isServiceLink ? undefined : env.ANNAL_PORT?.trim();
  const listener = listenerUrl(host || DEFAULT_LISTENER.host, port || DEFAULT_LISTENER.port);
  // Port 0 lets the server choose, so only its announcement can tell.
  const isAnyPort = !!port && Number(port) === 0;
  if (!isAnyPort && (host || port)) return [listener, port ? 'ANNAL_PORT' : 'ANNAL_HOST'];
  const announced = folder.address;
  if (announced) return [announced, folder.file('address')];
  return [listener, isAnyPort ? 'ANNAL_PORT' : 'the default'];
}

export function findTarget(env: NodeJS.ProcessEnv, cwd?: string): Target {
  const folder = findDataFolder(env, cwd);
  const [url, chosenBy] = addressOf(env, folder);
  return { url: checked(url, chosenBy), chosenBy, environment: findEnvironment(env), folder };
}

export function isOnThisMachine({ url, folder }: Target): boolean {
  const host = new URL(url).hostname.replace(/^\[|\]$/g, '');
  if (/^(localhost|::1|0\.0\.0\.0|127(\.\d+){3})$/.test(host) || url === folder.address) return true;
  return Object.values(os.networkInterfaces()).some((addresses) =>
    addresses?.some(({ address }) => address === host),
  );
}
