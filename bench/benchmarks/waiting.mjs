// Many callers of a function that waits for a slow server, beside workerd.
import { setTimeout as sleep } from 'node:timers/promises';
import { startWorkerdRelay } from '../peers/servers.mjs';
import { startAnnal } from '../support/annal.mjs';
import { pick, positiveInteger, readFlags } from '../support/flags.mjs';
import { guestFile } from '../support/guests.mjs';
import { cpuMs, resident } from '../support/measure.mjs';
import { decimal, printTable, progress, whole } from '../support/report.mjs';
import { interleave, medians } from '../support/rounds.mjs';
import { REPLY, startUpstream } from '../support/upstream.mjs';
import { checkReply, load, requireWrk } from '../support/wrk.mjs';

const CASES = {
  'rust-1': { title: 'Rust, 1', guest: 'relay', times: 1 },
  'rust-5': { title: 'Rust, 5', guest: 'relay', times: 5 },
  'rust-20': { title: 'Rust, 20', guest: 'relay', times: 20 },
  'go-1': { title: 'Go, 1', guest: 'go-relay', times: 1 },
};
const WARM_UP_SECONDS = 6;
/** A round is long enough for each caller to make about this many calls, since the last is never counted. */
const CALLS_PER_CALLER = 5;

async function startRelay(guest) {
  const annal = await startAnnal({ ANNAL_OUTBOUND_ALLOWED_RANGES: '127.0.0.1/32' });
  const config = { allowed_hosts: ['127.0.0.1'] };
  return { ...annal, ...(await annal.deploy('relay', await guestFile(guest), { config })) };
}

async function compare({ name, title, guest, times }, upstream, { connections, rounds, seconds, delay }) {
  const exchange = { input: JSON.stringify({ url: upstream.url, times }), expected: REPLY };
  const servers = [
    { name: 'Annal', ...(await startRelay(guest)) },
    { name: 'workerd', ...(await startWorkerdRelay()) },
  ];
  const callSeconds = (times * delay) / 1000;
  async function measure(server, length) {
    const before = cpuMs(server.pid);
    const result = await load(server, exchange, { connections, seconds: Math.ceil(length) });
    const cpu = (cpuMs(server.pid) - before) / result.answered;
    // It also lets the calls that wrk left behind end.
    await checkReply(server, exchange);
    await sleep(delay);
    return { ...result, cpu };
  }
  for (const server of servers) {
    await checkReply(server, exchange);
    await measure(server, WARM_UP_SECONDS);
  }
  const samples = await interleave(servers, rounds, async (server, round) => {
    const result = await measure(server, Math.max(seconds, CALLS_PER_CALLER * callSeconds));
    progress(`${name}, round ${round}: ${server.name} ${whole(result.rate)}/s`);
    return result;
  });
  const results = samples.map(medians);
  const rows = results.map(({ rate, p50, p99, cpu }, index) => [
    index === 0 ? title : '',
    servers[index].name,
    ...[rate, p50, p99].map(whole),
    decimal(cpu),
    whole(resident(servers[index].pid).peak),
    index === 0 ? '' : decimal(results[0].rate / rate),
  ]);
  await Promise.all(servers.map((server) => server.stop()));
  return rows;
}

export default async function main(args) {
  const defaults = { cases: Object.keys(CASES).join(), connections: 500, rounds: 3, seconds: 4, delay: 100 };
  const { cases, ...numbers } = readFlags(args, defaults);
  const plan = Object.fromEntries(
    Object.entries(numbers).map(([flag, text]) => [flag, positiveInteger(flag, text)]),
  );
  requireWrk();
  const upstream = await startUpstream(plan.delay);
  const rows = [];
  for (const each of pick('cases', cases, CASES)) rows.push(...(await compare(each, upstream, plan)));
  await upstream.stop();
  console.log(
    `${plan.connections} callers, ${plan.delay} ms for each reply, medians of ${plan.rounds} rounds\n`,
  );
  const figures = ['Calls/s', 'p50 ms', 'p99 ms', 'CPU ms a call', 'Peak MB', 'Annal ÷ its rate'];
  printTable(['Guest, requests in a row', 'Server', ...figures], rows);
}
