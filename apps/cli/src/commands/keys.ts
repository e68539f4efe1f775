import { type Command, Option } from 'commander';
import type { ApiKey, ApiReply } from '#host/api-types';
import { isApiKey, type Role, ROLE_NAMES } from '#platform/access';
import { at, Client } from '../client/client';
import { type Paging, readList } from '../client/pages';
import { CliError } from '../errors';
import { right } from '../input/rights';
import { collect, futureTime } from '../input/values';
import { noteMore, time } from '../output/format';
import { bold, dim, green, note, printJson, red, say, type Span } from '../output/print';
import { printTable } from '../output/table';
import { apiCommand, type OutputOptions, show, withCursor, withJsonRefusal } from './define';

interface CreateOptions extends OutputOptions {
  role?: Role;
  permission?: string[];
  environment?: string[];
  function?: string[];
  expires?: string;
}

async function create(name: string, options: CreateOptions): Promise<void> {
  const role = options.role ?? (options.function && 'invoker');
  if (!role)
    throw new CliError(`Say what the key may do: give --role (${ROLE_NAMES.join(', ')}) or --function.`);
  const json = {
    name,
    role,
    permissions: options.permission,
    environments: options.environment,
    functions: options.function,
    expires_at: options.expires,
  };
  await show(
    options,
    new Client().json<ApiReply<'createApiKey'>>('POST', '/keys/v1', { json }),
    ({ key }) => {
      note(green('Made '), bold(name), '. Copy the key now, since it is never shown again.');
      say(key);
    },
  );
}

function grantText({ role, permissions, functions }: ApiKey): string {
  return functions ? `invoke ${functions.join(', ')}` : [role, ...permissions].join(' + ');
}

function expiryText({ expires_at }: ApiKey): Span | null {
  return expires_at && Date.parse(expires_at) <= Date.now() ? red('expired') : time(expires_at);
}

async function list(options: OutputOptions & Paging): Promise<void> {
  const page = readList<'keys', ApiKey>(new Client(), { path: '/keys/v1', key: 'keys' }, options);
  await show(options, page, ({ keys, next_cursor }) => {
    printTable(
      keys,
      {
        NAME: ({ name }) => bold(name),
        'ACCESS…': grantText,
        'ENVIRONMENTS…?': ({ environments }) => environments?.join(', '),
        'BY…': ({ created_by }) => created_by,
        CREATED: ({ created_at }) => time(created_at),
        'LAST USED': ({ last_used_at }) => time(last_used_at) ?? dim('never'),
        'EXPIRES?': expiryText,
      },
      'No API keys. `annal keys create NAME --role ROLE` makes one.',
    );
    noteMore(next_cursor);
  });
}

async function revoke(name: string, options: OutputOptions): Promise<void> {
  // In a path, it would reach the logs of proxies.
  if (isApiKey(name))
    throw new CliError('That is the key itself. Give its name, which `ANNAL_TOKEN=KEY annal whoami` shows.');
  await withJsonRefusal(options, new Client().send('DELETE', at`/keys/v1/${name}`));
  if (options.json) printJson({ revoked: name });
  else say(green('Revoked '), bold(name), '.');
}

export function addKeyCommands(program: Command): void {
  const keys = program.command('keys').description('make, list and revoke API keys');

  withCursor(apiCommand(keys, 'list', 'list the keys (the default)', { isDefault: true }), 50).action(list);
  keys
    .command('create <name>')
    .description('make a key, and print it this once')
    .addOption(new Option('--role <role>', 'what it may do').choices(ROLE_NAMES))
    .option('--permission <right>', "a right beyond the role's (repeatable)", right)
    .option('--environment <id>', 'limit it to this environment (repeatable)', collect)
    .option('--function <name>', 'let it only invoke this function (repeatable)', collect)
    .option('--expires <when>', 'a duration such as 90d, or an RFC 3339 time (default: never)', futureTime)
    .option('--json', "print the API's reply")
    .action(create);
  apiCommand(keys, 'revoke <name>', 'revoke a key, by its name or id').action(revoke);
}
