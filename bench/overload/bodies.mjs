import { once } from 'node:events';
import { connect } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { sleeper } from '../support/guests.mjs';

const MIB = 2 ** 20;
const BODY = Buffer.alloc(5 * MIB, 'x');
const times = (count, work) => Promise.all(Array.from({ length: count }, work));

/** Opens a connection and sends the head of a POST. */
function post({ url }, route, headers) {
  const socket = connect(new URL(url).port, '127.0.0.1').on('error', () => undefined);
  const lines = Object.entries({ host: 'annal', ...headers }).map(([name, value]) => `${name}: ${value}\r\n`);
  socket.write(`POST ${route} HTTP/1.1\r\n${lines.join('')}\r\n`);
  return socket;
}

async function countAnswer(socket, answers) {
  const ended = Promise.race([once(socket, 'close'), sleep(30_000, [], { ref: false })]).then(() => ['']);
  const [chunk] = await Promise.race([once(socket, 'data'), ended]).catch(() => ['']);
  const text = chunk.toString('latin1', 0, 1000);
  answers.add(Number(text.slice(9, 12)) || 'no reply', { 'retry-after': /retry-after/i.test(text) }, text);
}

async function unfinishedUploads(annal, answers, name) {
  const sockets = await times(300, async () => {
    const headers = { 'content-length': BODY.length + 1, 'x-webhook-signature': 'sha256=0' };
    const socket = post(annal, `/functions/v1/webhook/${name}`, headers);
    socket.write(BODY);
    await countAnswer(socket, answers);
    return socket;
  });
  await sleep(3000);
  for (const socket of sockets) socket.destroy();
}

export default {
  'unknown-webhook': {
    title: '300 unfinished 5 MiB uploads with no token, to no function',
    run: (annal, answers) => unfinishedUploads(annal, answers, 'nosuch'),
  },
  'stalled-webhooks': {
    title: 'The same, to a real webhook',
    prepare: async (annal) =>
      annal.deploy('hook', await sleeper(0), { trigger: { Webhook: { secret: 'secret' } } }),
    run: (annal, answers) => unfinishedUploads(annal, answers, 'hook'),
  },
  'large-inputs': {
    title: '500 callers send 5 MiB each to a function that takes 2 s',
    prepare: async (annal) => annal.deploy('slow', await sleeper(2000)),
    async run(annal, answers) {
      await times(500, () => answers.of(annal.request('POST', '/functions/v1/invoke/slow', BODY)));
    },
  },
  'unread-replies': {
    title: '500 callers never read their 6 MB replies',
    prepare: async (annal) => annal.deploy('large', await sleeper(0, 6e6)),
    async run(annal, answers) {
      const sockets = await times(500, async () => {
        const socket = post(annal, '/functions/v1/invoke/large', { ...annal.headers, 'content-length': 0 });
        socket.once('data', () => socket.pause());
        await countAnswer(socket, answers);
        return socket;
      });
      for (const socket of sockets) socket.destroy();
    },
  },
};
