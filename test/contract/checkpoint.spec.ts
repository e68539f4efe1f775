import { copyFileSync } from 'node:fs';
import {
  DELIVERY_EXPIRED,
  DELIVERY_STREAM_PREFIX,
  type EventLog,
  newEvent,
  openSqliteEventLog,
  START,
} from '#storage/event-log';
import { type Checkpoint, checkpointAfter, isInLog } from '#storage/read-model';
import { cleanUps, tempFolder } from './fixtures';

const defer = cleanUps();

async function open(file: string) {
  const log = await openSqliteEventLog(file);
  defer(() => log.close());
  return log;
}

const write = (log: EventLog, id: string, version = 0, type = 'DeliveryRequested') =>
  log.append(DELIVERY_STREAM_PREFIX + id, version, [newEvent(type, {})]);

async function checkpointOf(log: EventLog): Promise<Checkpoint> {
  return checkpointAfter(await log.readAll({ after: START }, 99), { position: START, events: 0 });
}

it('is not in a copy that lacks a delivery, though other events have taken its position', async () => {
  const folder = await tempFolder(defer);
  const first = await openSqliteEventLog(`${folder}/log.db`);
  await write(first, 'kept');
  await first.close();
  copyFileSync(`${folder}/log.db`, `${folder}/copy.db`);
  const [log, copy] = [await open(`${folder}/log.db`), await open(`${folder}/copy.db`)];
  await write(log, 'lost');
  const checkpoint = await checkpointOf(log);
  for (const id of ['new', 'newer']) await write(copy, id);
  expect([await isInLog(checkpoint, log), await isInLog(checkpoint, copy)]).toEqual([true, false]);
});

it.each(['earlier', 'latest'])(
  'stays in a log whose %s delivery has expired and been discarded',
  async (id) => {
    const log = await open(`${await tempFolder(defer)}/log.db`);
    for (const each of ['earlier', 'latest']) await write(log, each);
    await write(log, id, 1, DELIVERY_EXPIRED);
    const checkpoint = await checkpointOf(log);
    await log.discard(DELIVERY_STREAM_PREFIX + id, 2);
    expect(await isInLog(checkpoint, log)).toBe(true);
  },
);
