// Invocations over HTTP: Annal beside other ways of serving the same binary.
import { startExtism, startWasmtime, startWorkerd } from '../peers/servers.mjs';
import { startAnnal } from '../support/annal.mjs';
import { pick, positiveInteger, readFlags } from '../support/flags.mjs';
import { GUESTS, guestFile } from '../support/guests.mjs';
import { decimal, printTable, progress, whole } from '../support/report.mjs';
import { interleave, medians } from '../support/rounds.mjs';
import { checkReply, load, requireWrk } from '../support/wrk.mjs';

const WARM_UP_SECONDS = 3;

async function startAnnalWith(file, settings) {
  const annal = await startAnnal(settings);
  let count = 0;
  return {
    ...(await annal.deploy('guest', file)),
    stop: annal.stop,
    // wrk leaves one request a connection unanswered when it stops, and those may be recorded too.
    async checkRecorded(answered) {
      count = await annal.recorded('guest', count + answered);
    },
  };
}

// A WASI command can start only once in an instance, so servers that keep one as it is run only plug-ins.
const SERVERS = {
  annal: { title: 'Annal', start: (file) => startAnnalWith(file, {}) },
  'annal-new': {
    title: 'Annal, new instance each call',
    start: (file) => startAnnalWith(file, { ANNAL_REUSE_INSTANCES: 'false' }),
  },
  wasmtime: { title: 'Wasmtime behind hyper, new instance each call', start: startWasmtime },
  'wasmtime-scan': {
    title: 'Wasmtime, the same with pagemap_scan',
    start: (file) => startWasmtime(file, ['--scan']),
  },
  'workerd-new': {
    title: 'workerd, new instance each call',
    start: (file) => startWorkerd(file, { keep: false }),
  },
  'workerd-kept': {
    title: 'workerd, kept instance (not isolated)',
    plugInsOnly: true,
    start: (file) => startWorkerd(file, { keep: true }),
  },
  extism: {
    title: 'Fastify with Extism, kept instance (not isolated)',
    plugInsOnly: true,
    start: startExtism,
  },
};

async function measure(server, guest, run) {
  await checkReply(server, guest);
  const result = await load(server, guest, run);
  await server.checkRecorded?.(result.answered + 1);
  return result;
}

function report(servers, samples) {
  const results = samples.map(medians);
  const annal = results[servers.findIndex(({ name }) => name === 'annal')];
  const rows = results.map(({ rate, p50, p99 }, i) => {
    const rates = samples[i].map((sample) => sample.rate);
    const range = `${whole(Math.min(...rates))}–${whole(Math.max(...rates))}`;
    const ratios = annal ? [annal.rate / rate, annal.p50 / p50, annal.p99 / p99] : [];
    return [servers[i].title, whole(rate), range, ...[p50, p99, ...ratios].map(decimal)];
  });
  const ratioHeadings = annal ? ['Annal ÷ its rate', '÷ its p50', '÷ its p99'] : [];
  printTable(['Server', 'Requests/s', 'Range', 'p50 ms', 'p99 ms', ...ratioHeadings], rows);
}

async function compare(guest, kinds, { connectionCounts, rounds, seconds }) {
  const file = await guestFile(guest.name);
  const servers = [];
  for (const kind of kinds.filter(({ plugInsOnly }) => guest.isPlugIn || !plugInsOnly)) {
    progress(`${guest.name}: starting and warming ${kind.name}`);
    const server = { ...kind, ...(await kind.start(file)) };
    const warmUp = {
      connections: Math.max(...connectionCounts),
      seconds: Math.min(seconds, WARM_UP_SECONDS),
    };
    await measure(server, guest, warmUp);
    servers.push(server);
  }

  for (const connections of connectionCounts) {
    const samples = await interleave(servers, rounds, async (server, round) => {
      const result = await measure(server, guest, { connections, seconds });
      progress(`${guest.name}, ${connections} open, round ${round}: ${server.name} ${whole(result.rate)}/s`);
      return result;
    });
    console.log(`${guest.title}, ${connections} connection(s), medians of ${rounds} × ${seconds} s\n`);
    report(servers, samples);
  }
  await Promise.all(servers.map((server) => server.stop()));
}

export default async function main(args) {
  const flags = readFlags(args, {
    guests: Object.keys(GUESTS).join(),
    servers: Object.keys(SERVERS).join(),
    connections: '32,1',
    rounds: 5,
    seconds: 3,
  });
  const guests = pick('guests', flags.guests, GUESTS);
  const kinds = pick('servers', flags.servers, SERVERS);
  const plan = {
    connectionCounts: flags.connections.split(',').map((text) => positiveInteger('connections', text)),
    rounds: positiveInteger('rounds', flags.rounds),
    seconds: positiveInteger('seconds', flags.seconds),
  };
  requireWrk();
  for (const guest of guests) await compare(guest, kinds, plan);
}
