import { type MessagePort, parentPort, receiveMessageOnPort, workerData } from 'node:worker_threads';
import { codeOf, messageOf } from '#base/errors';
import { SqliteConnection } from './connection';
import type { WriterData, WriteReply, WriteRequest } from './protocol';
import { Shrinker, WAL_LIMIT_BYTES } from './shrinker';

const port = parentPort as MessagePort;
const connection = new SqliteConnection((workerData as WriterData).file);
// An acknowledged write must survive power loss.
connection.db.pragma('synchronous = FULL');
// The default of 1,000 pages takes a core for 4 ms, which calls that need one then wait for.
connection.db.pragma('wal_autocheckpoint = 400');
connection.db.pragma(`journal_size_limit = ${WAL_LIMIT_BYTES}`);
const shrinker = new Shrinker(connection.db);

function run(sql: string): void {
  connection.prepare(sql).run();
}

function failure(id: number, error: unknown): WriteReply {
  return { id, error: { code: codeOf(error), message: messageOf(error) } };
}

function execute({ id, statements }: WriteRequest): WriteReply {
  let [lastRowId, changed] = [0, 0];
  for (const { sql, runs = [[]], mustChange } of statements) {
    const statement = connection.prepare(sql);
    for (const parameters of runs) {
      const { changes, lastInsertRowid } = statement.run(parameters);
      if (mustChange && changes === 0) return { id, applied: false, lastRowId, changed: 0 };
      lastRowId = Number(lastInsertRowid);
      changed += changes;
    }
  }
  return { id, applied: true, lastRowId, changed };
}

/** A savepoint keeps one write's failure from the others in its commit. */
function executeApart(request: WriteRequest): WriteReply {
  run('SAVEPOINT write');
  let reply: WriteReply;
  try {
    reply = execute(request);
  } catch (error) {
    if (!connection.db.inTransaction) throw error;
    reply = failure(request.id, error);
  }
  if (!('applied' in reply && reply.applied)) run('ROLLBACK TO write');
  run('RELEASE write');
  return reply;
}

function commit(requests: WriteRequest[]): WriteReply[] {
  try {
    run('BEGIN IMMEDIATE');
    const replies = requests.map(executeApart);
    run('COMMIT');
    return replies;
  } catch (error) {
    if (connection.db.inTransaction) run('ROLLBACK');
    return requests.map(({ id }) => failure(id, error));
  }
}

port.on('message', (first: WriteRequest[] | 'close') => {
  if (first === 'close') {
    shrinker.stop();
    connection.db.close();
    return port.close();
  }
  // Whatever arrived during the last commit shares the next one, and so its fsync.
  const batches = [first];
  for (let next = receiveMessageOnPort(port); next; next = receiveMessageOnPort(port)) {
    batches.push(next.message as WriteRequest[]);
  }
  port.postMessage(commit(batches.flat()));
});
