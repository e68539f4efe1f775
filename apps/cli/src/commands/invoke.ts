import { isUtf8 } from 'node:buffer';
import { type Command, Option } from 'commander';
import { decodeText } from '#base/json';
import type { ApiReply } from '#host/api-types';
import { nextCommand } from '../client/choices';
import { at, Client, type Reply } from '../client/client';
import { CliError, EXIT } from '../errors';
import { bytesOption, fileIn, nameOfFile, readBytes, textIn } from '../input/files';
import { collect } from '../input/values';
import { jsonIn } from '../json';
import { printBytes } from '../output/bytes';
import { bold, dim, green, note, say, suggest, warn } from '../output/print';
import { type OutputOptions, show } from './define';

interface InvokeOptions extends OutputOptions {
  data?: string;
  binary?: boolean;
  header?: string[];
  method: string;
  path?: string;
  include?: boolean;
  async?: boolean;
  scheduled?: boolean;
  idempotencyKey?: string;
}

const STDIN_WAIT_MS = 3000;
const TOKEN = /^[\w!#$%&'*+.^`|~-]+$/;

function headerIn(text: string): [string, string] {
  const [, name = '', value = ''] = /^([^:]*):(.*)$/s.exec(text) ?? [];
  if (!TOKEN.test(name) || /[^\t\P{Cc}]/u.test(value))
    throw new CliError('A header must be written "Name: value", on one line.');
  // Node sends a header's characters as single bytes.
  return [name.toLowerCase(), Buffer.from(value.trim()).toString('latin1')];
}

/** A JSON file saved with a byte-order mark or as UTF-16 becomes plain UTF-8, which is all that guests read. */
function asPlainJson(bytes: Buffer): Buffer | undefined {
  try {
    const text = decodeText(bytes, 'data');
    return typeof jsonIn(text) === 'object' ? Buffer.from(text) : undefined;
  } catch {
    return undefined;
  }
}

/** A script may leave standard input open with nothing to send, so a long wait is explained. */
async function pipedInput(): Promise<Buffer> {
  if (process.stdin.isTTY) return Buffer.alloc(0);
  const waiting = setTimeout(
    () => note(dim("Reading standard input. To send nothing, pass --data ''.")),
    STDIN_WAIT_MS,
  );
  return readBytes('-').finally(() => clearTimeout(waiting));
}

async function readInput({ data, binary }: InvokeOptions): Promise<{ bytes: Buffer; type: string }> {
  const bytes = await (data === undefined ? pipedInput() : bytesOption(data));
  if (bytes.length === 0 && data?.startsWith('@'))
    warn(`${nameOfFile(data.slice(1))} is empty, so the input is too.`);
  const json = binary ? undefined : asPlainJson(bytes);
  if (json) return { bytes: json, type: 'application/json' };
  // A file that is named as JSON but saved in a code page is refused, where a guest would misread it.
  if (!binary && data && /^@.*\.json$/is.test(data)) textIn(bytes, data.slice(1));
  if (data && fileIn(data) === undefined && /^\S+\.json$/.test(data))
    suggest(`Sending that name as text. To send the file, write --data @${data}`);
  return { bytes, type: isUtf8(bytes) && !binary ? 'text/plain; charset=utf-8' : 'application/octet-stream' };
}

function printHeaders({ status, headers }: Reply): void {
  note(bold(`Status ${status}`));
  for (const [name, value] of Object.entries(headers)) note(dim(`${name}: `), String(value));
}

async function call(client: Client, name: string, options: InvokeOptions): Promise<Reply> {
  if (!TOKEN.test(options.method)) throw new CliError('--method must be an HTTP method, such as GET.');
  if (options.idempotencyKey !== undefined && !options.async)
    throw new CliError('--idempotency-key needs --async.');
  const lines = [
    ...(options.async ? ['Prefer: respond-async'] : []),
    ...(options.idempotencyKey === undefined ? [] : [`Idempotency-Key: ${options.idempotencyKey}`]),
    ...(options.header ?? []),
  ];
  const given = Object.fromEntries(lines.map(headerIn));
  const { bytes, type } = await readInput(options);
  const subPath = (options.path ?? '').replace(/^(?=[^/?])/, '/').replace(/[^!-~]+|#/g, encodeURIComponent);
  const path = at`/functions/v1/invoke/${name}` + subPath;
  const headers = { ...(bytes.length > 0 && { 'content-type': type }), ...given };
  const method = options.method.toUpperCase();
  const reply = await client.read(
    await client.request(method, path, { bytes, headers, isSlow: !options.async }),
  );
  if (options.include) printHeaders(reply);
  return reply;
}

async function tick(client: Client, name: string, { include }: InvokeOptions): Promise<Reply> {
  const reply = await client.read(
    await client.request('POST', at`/functions/v1/${name}/tick`, { isSlow: true }),
  );
  if (include) printHeaders(reply);
  return reply;
}

/** Most ticks print nothing, and silence would not say that one ran. */
function noteTick(name: string, { headers }: Reply): void {
  note(green('Ran '), 'a tick of ', bold(name), ` v${String(headers['x-function-version'])}.`);
  suggest(logsHint(name, headers));
}

function logsHint(name: string, headers: Reply['headers']): string {
  return `Its logs: ${nextCommand(`logs ${name} ${String(headers['x-invocation-id'])}`)}`;
}

async function invoke(name: string, options: InvokeOptions): Promise<void> {
  const client = new Client();
  if (options.async) {
    const queued = call(client, name, options).then((reply) => {
      const body = reply.status < 300 ? client.parse<ApiReply<'invokeFunction'>>(reply) : undefined;
      if (typeof body?.delivery_id !== 'string') throw client.refusalIn(reply) ?? client.foreign(reply);
      return body;
    });
    return void (await show(options, queued, ({ delivery_id }) => {
      say(green('Queued '), 'delivery ', bold(delivery_id));
      suggest(`Follow it: ${nextCommand(`deliveries ${delivery_id}`)}`);
    }));
  }
  const reply = await (options.scheduled ? tick : call)(client, name, options);
  const ran = reply.headers['x-function-version'] !== undefined;
  const refusal = client.refusalIn(reply);
  if (!ran && !refusal) throw client.foreign(reply);
  if (!refusal || options.json) printBytes(reply.bytes, 'output');
  if (reply.status < 400) return options.scheduled ? noteTick(name, reply) : undefined;
  const failure =
    refusal ?? new CliError(`${name} answered with status ${reply.status}.`, EXIT.functionFailed);
  if (failure.exitCode === EXIT.functionFailed) failure.hint = logsHint(name, reply.headers);
  throw failure;
}

export function addInvokeCommand(program: Command): void {
  program
    .command('invoke <name>')
    .description('call a function and print its output')
    .option('-d, --data <data>', 'the input: text, @file, or - for standard input (the default in a pipe)')
    .option('--binary', 'send the bytes as they are, even JSON in UTF-16 or with a byte-order mark')
    .option('-H, --header <header>', '"Name: value" (repeatable)', collect)
    .option('-X, --method <method>', 'for TypeScript, cgi and json functions', 'POST')
    .option(
      '--path <path>',
      'for TypeScript, cgi and json functions: a sub-path and query, such as /items?page=2',
    )
    .option('-i, --include', "show the reply's status and headers, on stderr")
    .option('--async', 'queue a durable delivery, and print its id')
    .option('--idempotency-key <key>', 'with --async: a repeat gives the same delivery')
    .addOption(
      new Option('--scheduled', "run a schedule's tick now, and wait for it").conflicts([
        'data',
        'binary',
        'header',
        'method',
        'path',
        'async',
        'idempotencyKey',
      ]),
    )
    .option('--json', "print the API's reply, an error too")
    .action(invoke);
}
