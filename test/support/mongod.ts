import { type ChildProcess, spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { mkdtemp, rm } from 'node:fs/promises';
import { type AddressInfo, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { MongoClient } from 'mongodb';
import { eventually } from './eventually';
import { findMongod } from './mongod-binary';

export interface MongoOptions {
  replicaSet?: boolean;
  /** Allows `configureFailPoint`. Such a server is always started here, whatever TEST_MONGO_URL says. */
  failPoints?: boolean;
  /** More flags for `startOwnMongo`'s server. */
  flags?: string[];
  /** What its URL then needs, such as `&tls=true`. */
  urlOptions?: string;
}

export interface TestMongo {
  /** Names a fresh database. */
  url: string;
  stop(): Promise<void>;
  /** SIGKILL. Absent for the server at TEST_MONGO_URL, as is `restart`. */
  kill?(): Promise<void>;
  /** On the same port and data. */
  restart?(): Promise<void>;
}

const freshDatabase = () => `annal_test_${randomUUID().slice(0, 8)}`;

/** Why `startMongo` cannot work here, if it cannot. */
export function missingMongo(options: MongoOptions = {}): string | undefined {
  return process.env.TEST_MONGO_URL && !options.failPoints ? undefined : missingOwnMongo();
}

/** Why `startOwnMongo` cannot work here, if it cannot. */
export function missingOwnMongo(): string | undefined {
  return findMongod().missing;
}

export async function withClient<T>(url: string, use: (client: MongoClient) => Promise<T>) {
  const client = new MongoClient(url, { serverSelectionTimeoutMS: 10_000 });
  return use(client).finally(() => client.close());
}

async function freePort() {
  const server = createServer();
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}

function listening(child: ChildProcess) {
  return new Promise<void>((resolve, reject) => {
    let output = '';
    child.stdout?.on('data', (chunk: Buffer) => {
      output = output.slice(-4000) + chunk.toString();
      if (/waiting for connections/i.test(output)) resolve();
    });
    child.on('error', reject).on('exit', () => reject(new Error(`mongod did not start:\n${output}`)));
  });
}

/** A server of the caller's own, which it may kill. */
export async function startOwnMongo(options: MongoOptions = {}): Promise<Required<TestMongo>> {
  const { replicaSet, failPoints, urlOptions = '' } = options;
  const { binary, missing } = findMongod();
  if (binary === undefined) throw new Error(missing);
  const folder = await mkdtemp(path.join(tmpdir(), 'annal-mongod-'));
  const port = await freePort();
  const url = `mongodb://127.0.0.1:${port}/${freshDatabase()}?directConnection=true${urlOptions}`;
  const flags = [
    ...['--dbpath', folder, '--port', String(port), '--bind_ip', '127.0.0.1', '--nounixsocket', '--quiet'],
    ...['--wiredTigerCacheSizeGB', '0.25', '--setParameter', 'diagnosticDataCollectionEnabled=false'],
    ...(replicaSet ? ['--replSet', 'rs', '--oplogSize', '128'] : []),
    ...(failPoints ? ['--setParameter', 'enableTestCommands=1'] : []),
    ...(options.flags ?? []),
  ];
  let child: ChildProcess | undefined;

  const kill = async () => {
    if (child?.kill('SIGKILL')) await once(child, 'exit');
  };
  const launch = async (isFirst: boolean) => {
    await kill();
    child = spawn(binary, flags, { stdio: ['ignore', 'pipe', 'ignore'] });
    await listening(child);
    if (!replicaSet) return;
    await withClient(url, async (client) => {
      const admin = client.db('admin');
      const members = [{ _id: 0, host: `127.0.0.1:${port}` }];
      if (isFirst) await admin.command({ replSetInitiate: { _id: 'rs', members } });
      await eventually(async () => {
        if (!(await admin.command({ hello: 1 })).isWritablePrimary) throw new Error('mongod is not primary');
      });
    });
  };
  const stop = async () => {
    await kill();
    await rm(folder, { recursive: true, force: true });
  };

  await launch(true).catch(async (error: unknown) => {
    await stop();
    throw error;
  });
  return { url, stop, kill, restart: () => launch(false) };
}

/** A fresh database on the server at TEST_MONGO_URL, or else on a server of its own. */
export async function startMongo(options: MongoOptions = {}): Promise<TestMongo> {
  const given = process.env.TEST_MONGO_URL;
  if (!given || options.failPoints) return startOwnMongo(options);
  const url = given.replace(/^([^/]+\/\/[^/?]+)[^?]*/, `$1/${freshDatabase()}`);
  return { url, stop: async () => void (await withClient(url, (client) => client.db().dropDatabase())) };
}
