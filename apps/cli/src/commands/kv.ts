import { isUtf8 } from 'node:buffer';
import { type Command, InvalidArgumentError } from 'commander';
import type { KvStore, ListedKey } from '#host/api-types';
import { at, Client, type Reply, type RequestOptions } from '../client/client';
import { type Paging, readList } from '../client/pages';
import { CliError } from '../errors';
import { bytesOption, readBytes } from '../input/files';
import { seconds } from '../input/values';
import { printBytes } from '../output/bytes';
import { noteMore, size, time } from '../output/format';
import { bold, green, printJson, say } from '../output/print';
import { printTable } from '../output/table';
import { apiCommand, type OutputOptions, show, withCursor, withJsonRefusal } from './define';

interface WriteOptions extends OutputOptions {
  ttl?: number;
  ifMatch?: string;
  ifAbsent?: boolean;
}

function etag(text: string): string {
  if (/^[!-~]+$/.test(text)) return text;
  throw new InvalidArgumentError('It must be an ETag, as "annal kv get --json" shows it.');
}

function send(
  method: string,
  store: string,
  key: string,
  options: WriteOptions,
  call: RequestOptions = {},
): Promise<Reply> {
  if (key === '') throw new CliError('The key is empty.');
  const { ttl, ifMatch, ifAbsent } = options;
  // A proxy would drop these from a path.
  const isDots = key === '.' || key === '..';
  const reply = new Client().send(method, at`/kv/v1/${store}/${isDots ? '-' : key}`, {
    ...call,
    query: { ...call.query, key: isDots ? key : undefined, ttl: ttl && Math.ceil(ttl) },
    headers: { ...(ifMatch && { 'if-match': ifMatch }), ...(ifAbsent && { 'if-none-match': '*' }) },
  });
  return withJsonRefusal(options, reply);
}

/** The API sends these as headers, and a value as bytes. */
function described(key: string, { headers }: Reply, value?: Buffer): object {
  const content =
    value && (isUtf8(value) ? { value: value.toString() } : { value_base64: value.toString('base64') });
  return { key, ...content, etag: headers.etag, expires_at: headers['x-expires-at'] ?? null };
}

async function get(store: string, key: string, options: OutputOptions): Promise<void> {
  const reply = await send('GET', store, key, options);
  if (options.json) printJson(described(key, reply, reply.bytes));
  else printBytes(reply.bytes, 'value');
}

function valueOf(text: string | undefined, data: string | undefined): Promise<Buffer> {
  if (text !== undefined && data !== undefined) throw new CliError('Give the value or --data, not both.');
  if (text !== undefined) return Promise.resolve(Buffer.from(text));
  if (data !== undefined) return bytesOption(data);
  if (process.stdin.isTTY) throw new CliError('Give a value, or --data @FILE, or pipe one in.');
  return readBytes('-');
}

async function put(
  store: string,
  key: string,
  text: string | undefined,
  options: WriteOptions & { data?: string },
): Promise<void> {
  const bytes = await valueOf(text, options.data);
  const reply = await send('PUT', store, key, options, { bytes });
  if (options.json) printJson(described(key, reply));
  else say(green('Stored '), `${size(bytes.length)} under `, bold(key), '.');
}

async function add(
  store: string,
  key: string,
  amount: string | undefined,
  options: WriteOptions,
): Promise<void> {
  const reply = await send('POST', store, key, options, { query: { add: amount ?? 1 } });
  if (options.json) printJson(described(key, reply, reply.bytes));
  else say(reply.bytes.toString());
}

async function remove(store: string, key: string, options: WriteOptions): Promise<void> {
  await send('DELETE', store, key, options);
  if (options.json) printJson({ key });
  else say(green('Deleted '), bold(key), '.');
}

async function empty(store: string, options: OutputOptions): Promise<void> {
  await withJsonRefusal(options, new Client().send('DELETE', at`/kv/v1/${store}`, { isSlow: true }));
  if (options.json) printJson({ store });
  else say(green('Emptied '), bold(store), '.');
}

async function listStores(options: OutputOptions & Paging): Promise<void> {
  const page = readList<'stores', KvStore>(new Client(), { path: '/kv/v1', key: 'stores' }, options);
  await show(options, page, ({ stores, next_cursor }) => {
    printTable(
      stores,
      {
        STORE: ({ name }) => bold(name),
        KEYS: ({ keys }) => keys.toLocaleString('en'),
        SIZE: ({ bytes }) => size(bytes),
        LIMIT: ({ max_bytes }) => size(max_bytes),
      },
      'No store holds a key.',
    );
    noteMore(next_cursor);
  });
}

async function list(
  store: string | undefined,
  options: OutputOptions & Paging & { prefix?: string },
): Promise<void> {
  const { prefix } = options;
  if (store === undefined && prefix !== undefined) throw new CliError('--prefix needs a store.');
  if (store === undefined) return listStores(options);
  const page = readList<'keys', ListedKey>(
    new Client(),
    { path: at`/kv/v1/${store}`, key: 'keys', query: { prefix } },
    options,
  );
  await show(options, page, ({ keys, next_cursor }) => {
    printTable(
      keys,
      {
        KEY: ({ key }) => bold(key),
        SIZE: (listed) => size(listed.size),
        'EXPIRES?': ({ expires_at }) => time(expires_at),
      },
      'No keys.',
    );
    noteMore(next_cursor);
  });
}

function conditional(command: Command): Command {
  return command.option('--if-match <etag>', 'refuse unless the key still has this ETag', etag);
}

export function addKvCommands(program: Command): void {
  const kv = program.command('kv').description('read and write key-value data');

  apiCommand(kv, 'get <store> <key>', "print a key's value").action(get);
  conditional(apiCommand(kv, 'put <store> <key> [value]', 'store this text, or standard input, under a key'))
    .option('-d, --data <value>', 'the value: text, @file, or - for standard input')
    .option('--ttl <duration>', 'let the key expire after this long, such as 90s or 12h', seconds)
    .option('--if-absent', 'refuse if the key exists')
    .action(put);
  apiCommand(kv, 'add <store> <key> [amount]', 'add 1, or this amount, to a counter, and print it')
    .option('--ttl <duration>', 'let a new counter expire after this long', seconds)
    .action(add);
  conditional(apiCommand(kv, 'delete <store> <key>', 'delete a key, if it is there')).action(remove);
  withCursor(apiCommand(kv, 'list [store]', "list a store's keys, or the stores"), 50)
    .option('--prefix <text>', 'only keys that begin with this')
    .action(list);
  apiCommand(kv, 'empty <store>', "delete all of a store's keys, for good").action(empty);
}
