import { type Db, MongoServerError } from 'mongodb';
import { StoreUnavailableError } from '#base/errors';
import { type MongoConnection, MONGODB } from '#storage/mongo';
import type { Waiting } from '../change-stream';

const CHECK_MS = 1000;
const STALLED_MS = 10_000;
const LOST_MS = 15_000;

interface RunningCommand {
  opid?: unknown;
  numYields?: number;
}

/** Text that changes while the server works on the command, or undefined if it has no such command. */
async function progressOf(db: Db, comment: string): Promise<string | undefined> {
  const unknown = String(performance.now());
  const pipeline = [
    // Any user may list their own operations.
    { $currentOp: { allUsers: false, localOps: true } },
    { $match: { $or: [{ 'command.comment': comment }, { 'cursor.originatingCommand.comment': comment }] } },
    { $project: { opid: 1, numYields: 1 } },
  ];
  try {
    const [found] = await db.client.db('admin').aggregate<RunningCommand>(pipeline).toArray();
    // A scan yields its locks many times a second. A mongos holds none, and so cannot tell.
    return found && (found.numYields === undefined ? unknown : `${String(found.opid)} ${found.numYields}`);
  } catch (error) {
    // Some hosted servers refuse the question.
    if (error instanceof MongoServerError) return unknown;
    throw error;
  }
}

async function settlesWithin(work: Promise<unknown>, ms: number): Promise<boolean> {
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise<boolean>((resolve) => (timer = setTimeout(resolve, ms, false)));
  const settled = (): boolean => true;
  return Promise.race([work.then(settled, settled), late]).finally(() => clearTimeout(timer));
}

/**
 * MongoDB sends nothing while it scans its oplog for a match, and a scan that is cut short starts over.
 * So this waits for as long as the server is running the command that has this comment.
 */
export async function* waitFor<Answer>(
  answer: Promise<Answer>,
  comment: string,
  connection: MongoConnection,
): AsyncGenerator<Waiting, Answer> {
  const began = performance.now();
  let [seenAt, movedAt] = [began, began];
  let last: string | undefined;
  while (!(await settlesWithin(answer, CHECK_MS))) {
    const progress = await connection.run((db) => progressOf(db, comment));
    const now = performance.now();
    if (progress !== undefined) seenAt = now;
    if (progress !== undefined && progress !== last) [last, movedAt] = [progress, now];
    if (now - seenAt > LOST_MS)
      throw new StoreUnavailableError(MONGODB, new Error("The change stream's connection has gone silent"));
    yield { waitedMs: now - began, isStalled: now - movedAt > STALLED_MS };
  }
  return answer;
}
