import type { SingleBar } from 'cli-progress';
import { jsonIn, jsonText } from '../json';
import type { Client, RequestOptions } from './client';
import { brokenConnection } from './refusals';

const NDJSON = 'application/x-ndjson';

interface ProgressLine {
  progress?: { done: number; total: number };
  status?: number;
  body?: unknown;
}

async function startBar(total: number): Promise<SingleBar> {
  const { Presets, SingleBar } = await import('cli-progress');
  // With `linewrap` the bar leaves the terminal's wrapping alone, which a Ctrl-C would leave off.
  const options = { format: 'Replaying {bar} {value}/{total}', clearOnComplete: true, linewrap: true };
  const bar = new SingleBar(options, Presets.shades_classic);
  bar.start(total, 0);
  return bar;
}

/** A request that replays recordings, with a bar on a terminal. Its lines also keep a proxy from timing it out. */
export async function withProgress<Body>(
  client: Client,
  method: string,
  path: string,
  call: RequestOptions,
): Promise<Body> {
  const response = await client.open(method, path, { ...call, headers: { accept: NDJSON }, isSlow: true });
  if (!response.headers['content-type']?.startsWith(NDJSON))
    return client.parse<Body>(client.accepted(await client.read(response)));
  let bar: SingleBar | undefined;
  try {
    for await (const text of client.lines(response)) {
      const { progress, status, body } = (jsonIn(text) ?? {}) as ProgressLine;
      if (status)
        return client.parse<Body>(
          client.accepted({ status, headers: response.headers, bytes: Buffer.from(jsonText(body)) }),
        );
      if (!progress || !process.stderr.isTTY) continue;
      bar ??= await startBar(progress.total);
      bar.update(progress.done);
    }
    throw brokenConnection(client.target);
  } finally {
    bar?.stop();
  }
}
