// Prints a line whenever a function is updated or rolled back. It needs only Node 20.
// Usage: ANNAL_TOKEN=$(annal token --role viewer) node subscriber.mjs [POSITION_FILE]
import { readFile, rename, writeFile } from 'node:fs/promises';
import { createInterface } from 'node:readline';
import { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';

const { ANNAL_URL = 'http://127.0.0.1:8080', ANNAL_TOKEN } = process.env;
const positionFile = process.argv[2] ?? 'subscriber.position';

function react({ subject, data }) {
  // Quoted, since a reason is someone else's text and may hold control characters.
  const [actor, reason] = [data.actor_id, data.change_reason].map((text) => JSON.stringify(text));
  console.log(`${subject} v${data.entity_version}: ${data.change_type} by ${actor}, reason ${reason}`);
}

async function savePosition(position) {
  await writeFile(`${positionFile}.new`, position);
  await rename(`${positionFile}.new`, positionFile);
}

async function follow() {
  const position = (await readFile(positionFile, 'utf8').catch(() => '')).trim();
  const reply = await fetch(`${ANNAL_URL}/events/v1?types=FunctionUpdated`, {
    headers: {
      accept: 'text/event-stream',
      authorization: `Bearer ${ANNAL_TOKEN}`,
      ...(position && { 'last-event-id': position }),
    },
  });
  if (reply.status >= 500) throw new Error(`status ${reply.status}`);
  if (!reply.ok) {
    console.error((await reply.json()).message);
    process.exit(1);
  }

  let message = {};
  for await (const line of createInterface({ input: Readable.fromWeb(reply.body) })) {
    const [, field, value] = /^(\w+): (.*)/s.exec(line) ?? [];
    if (field) message[field] = value;
    if (line !== '') continue;
    // The position is saved after the work, so a crash repeats an event and never skips one.
    if (message.data) react(JSON.parse(message.data));
    if (message.id) await savePosition(message.id);
    message = {};
  }
}

for (;;) {
  await follow().catch((error) => console.error(`The feed broke off (${error.message}); reconnecting`));
  await sleep(1000);
}
