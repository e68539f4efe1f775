import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import path from 'node:path';
import fc from 'fast-check';
import { openMongo } from '#storage/mongo';
import { startMongo } from '../support/mongod';

const AWKWARD =
  '{"__proto__":{"a":1},"\\u0000":"\\u0000","lone":"\\ud800","$ref":"a.b","$id":1,"x":{"_bsontype":"Long"}}';

/** JSON objects, starting with one that BSON and careless copies break. */
export const jsonObjects = fc
  .jsonValue({ stringUnit: 'binary' })
  .map((value): unknown => JSON.parse(JSON.stringify({ value })));
export const jsonRuns = { numRuns: 30, examples: [[JSON.parse(AWKWARD)]] as [unknown][] };

/** Gives a way to register clean-ups, which run in reverse after the suite. */
export function cleanUps() {
  const steps: (() => Promise<unknown>)[] = [];
  afterAll(async () => {
    for (const step of steps.reverse()) await step();
  });
  return (step: () => Promise<unknown>) => void steps.push(step);
}

export type Defer = ReturnType<typeof cleanUps>;

export async function tempFolder(defer: Defer) {
  const folder = await mkdtemp(path.join(tmpdir(), 'annal-contract-'));
  defer(() => rm(folder, { recursive: true, force: true }));
  return folder;
}

export async function mongoConnection(defer: Defer) {
  const server = await startMongo();
  defer(server.stop);
  const connection = await openMongo(server.url, 'TEST_MONGO_URL');
  defer(() => connection.close());
  return connection;
}
