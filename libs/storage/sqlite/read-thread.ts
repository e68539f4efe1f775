import { parentPort, workerData } from 'node:worker_threads';
import { codeOf, messageOf } from '#base/errors';
import { SqliteConnection } from './connection';
import type { ReadReply, ReadRequest } from './protocol';

function read({ file, ...search }: ReadRequest): ReadReply {
  let connection: SqliteConnection | undefined;
  try {
    connection = new SqliteConnection(file);
    return connection.search(search);
  } catch (error) {
    return { error: { code: codeOf(error), message: messageOf(error) } };
  } finally {
    connection?.db.close();
  }
}

parentPort?.postMessage(read(workerData as ReadRequest));
