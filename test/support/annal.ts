import { createHmac } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { openStores, type Stores } from '#platform/installation';
import { Settings } from '#platform/settings';
import { START } from '#storage/event-log';
import { AnnalProcess, type Variables } from './annal-process';
import { Api, bodyOf, uniqueName } from './api';
import { EVENTSTORE_UNDER_TEST, startEventStore } from './eventstore';
import { eventually } from './eventually';
import { missingMongo, startMongo } from './mongod';
import { describeUnless } from './needs';

export type Pair = 'embedded' | 'production';

/** Which stores this run of an end-to-end suite is on. */
export const PAIR = (globalThis as { STORE_PAIR?: Pair }).STORE_PAIR ?? 'embedded';

/** A real EventStoreDB is worth testing without a MongoDB too. SQLite then holds the rest. */
const isLogOnly = () => !!process.env.TEST_EVENTSTORE_URL && !!missingMongo();

export const JWT_SECRET = 'a key for tests that is long enough';
export const SECRET_KEY = 'a sealing key for tests';

/** Signed by hand, so that the service's own signer is not its only witness. */
export function tokenFor(claims: object, key = JWT_SECRET) {
  const encode = (part: object) => Buffer.from(JSON.stringify(part)).toString('base64url');
  const exp = Math.floor(Date.now() / 1000) + 3600;
  const signed = `${encode({ alg: 'HS256', typ: 'JWT' })}.${encode({ sub: 'ops-1', exp, ...claims })}`;
  return `${signed}.${createHmac('sha256', key).update(signed).digest('base64url')}`;
}

/** A running server. Its own requests are an admin's. */
export class Server extends Api {
  constructor(
    url: string,
    readonly process: AnnalProcess,
  ) {
    super(url, tokenFor({ role: 'admin' }));
  }

  as(role: string, claims: object = {}) {
    return new Api(this.url, tokenFor({ role, sub: `${role}-1`, ...claims }));
  }

  /** A client whose every path is in this environment. Without claims, it is an admin's. */
  in(environment: string, claims: object = {}) {
    return new Api(`${this.url}/env/${environment}`, tokenFor({ role: 'admin', ...claims }));
  }

  async createEnvironment(id = uniqueName('env')) {
    bodyOf(await this.post('/environments/v1', { id }), 201);
    return Object.assign(this.in(id), { id });
  }

  get anonymous() {
    return new Api(this.url);
  }
}

/** An empty installation: its stores, and the processes started on them. */
export class Site {
  readonly folder = mkdtempSync(path.join(tmpdir(), 'annal-test-'));
  readonly dataDir = path.join(this.folder, 'data');
  readonly env: Variables = {
    ANNAL_PORT: '0',
    ANNAL_DATA_DIR: this.dataDir,
    ANNAL_JWT_SECRET: JWT_SECRET,
    ANNAL_SECRET_KEY: SECRET_KEY,
  };
  eventStore?: Awaited<ReturnType<typeof startEventStore>>;
  mongo?: Awaited<ReturnType<typeof startMongo>>;
  private readonly processes: AnnalProcess[] = [];

  static async create(env: Variables = {}, pair = PAIR) {
    const site = new Site();
    if (pair === 'production')
      site.use(await startEventStore(), isLogOnly() ? undefined : await startMongo());
    Object.assign(site.env, env);
    return site;
  }

  /** Points the site at these stores, which it stops when it is destroyed. */
  use(eventStore: Site['eventStore'], mongo: Site['mongo']) {
    [this.eventStore, this.mongo] = [eventStore, mongo];
    this.env.ANNAL_EVENTSTORE_URL = eventStore?.url;
    this.env.ANNAL_EVENTSTORE_NAMESPACE = eventStore?.namespace;
    this.env.ANNAL_MONGO_URL = mongo?.url;
    return this;
  }

  spawn(args: string[], env: Variables = {}, input?: string | Buffer) {
    const started = new AnnalProcess(args, { ...this.env, ...env }, { cwd: this.folder, input });
    this.processes.push(started);
    return started;
  }

  /** Runs a command to its end. */
  run(args: string[], env?: Variables, input?: string | Buffer) {
    return this.spawn(args, env, input).result();
  }

  /** Resolves once the server is ready. */
  async start(mode: 'serve' | 'gateway' | 'worker' = 'serve', env?: Variables) {
    const started = this.spawn([mode], env);
    const server = new Server(await started.address(), started);
    await eventually(async () => bodyOf(await server.get('/readyz')));
    return server;
  }

  /** Opens the site's stores in this process, to look behind the API or to damage something. */
  async withStores<T>(use: (stores: Stores) => Promise<T>): Promise<T> {
    const stores = await openStores(new Settings(this.env));
    return use(stores).finally(() => stores.close());
  }

  /** Every event, row and blob, as text. */
  storedText() {
    return this.withStores(async ({ log, readRows, records, blobs }) => {
      const parts: unknown[] = [await log.readAll({ after: START }, 100_000)];
      for (const rows of [readRows, records]) {
        for (const name of await rows.tableNames())
          parts.push(await rows.find({ name, columns: {}, indexes: [] }, { limit: 100_000 }));
      }
      for await (const key of blobs.keys()) parts.push((await blobs.get(key))?.toString('latin1'));
      return JSON.stringify(parts);
    });
  }

  async destroy() {
    await Promise.all(this.processes.map((started) => started.kill()));
    await Promise.all([this.eventStore?.stop(), this.mongo?.stop()]);
    rmSync(this.folder, { recursive: true, force: true });
  }
}

/** `describe` on this run's pair of stores. */
export function describeOnPair(name: string, suite: () => void) {
  if (PAIR === 'embedded') return describe(name, suite);
  if (isLogOnly()) return describe(`${name}, on SQLite and EventStoreDB`, suite);
  describeUnless(missingMongo(), `${name}, on MongoDB and ${EVENTSTORE_UNDER_TEST}`, suite);
}

/** A fresh site for each test of the suite. */
export function useSite(env?: Variables, pair = PAIR): { site: Site } {
  const held = {} as { site: Site };
  beforeEach(async () => void (held.site = await Site.create(env, pair)));
  afterEach(() => held.site?.destroy());
  return held;
}

/** One `annal serve` for all the tests of the suite. */
export function useServer(env?: Variables): { site: Site; api: Server } {
  const held = {} as { site: Site; api: Server };
  beforeAll(async () => {
    held.site = await Site.create(env);
    held.api = await held.site.start();
  });
  afterAll(() => held.site?.destroy());
  return held;
}
