// Somebody else's API: a process that answers each request after a delay.
import { createServer } from 'node:http';
import { freePort, startServer } from './processes.mjs';

export const REPLY = '{"status":"ok"}';

export async function startUpstream(delayMs) {
  const port = await freePort();
  const url = `http://127.0.0.1:${port}/`;
  const args = [import.meta.filename, String(port), String(delayMs)];
  return { url, ...(await startServer(process.execPath, args, {}, async () => (await fetch(url)).ok)) };
}

if (process.argv[1] === import.meta.filename) {
  const [port, delayMs] = process.argv.slice(2).map(Number);
  createServer({ keepAliveTimeout: 60_000 }, (_request, response) => {
    setTimeout(() => response.end(REPLY), delayMs);
  }).listen({ port, host: '127.0.0.1', backlog: 4096 });
}
