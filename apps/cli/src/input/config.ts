import { type Command, Option } from 'commander';
import { isObject, type Json, type JsonObject, own } from '#base/json';
import { CliError } from '../errors';
import { jsonIn } from '../json';
import { warn } from '../output/print';
import { parseEnvFile } from './env-file';
import { nameOfFile, readText } from './files';
import { type GrantOptions, readGrants, withGrants } from './grants';
import { quoteNumbersUnder, readJsonInput, sentAs } from './json-file';
import { warnOfWhiteSpace } from './secrets';
import { byteSize, callsPerSecond, collect, positive, seconds } from './values';

export interface ConfigOptions extends GrantOptions {
  config?: string;
  env?: string[];
  envFile?: string[];
  unsetEnv?: string[];
  timeout?: number;
  memory?: number;
  io?: string;
  entrypoint?: string;
  allowHost?: string[] | false;
  kv?: string | false;
  maxConcurrency?: number;
  maxAttempts?: number;
  record?: boolean;
  ordered?: boolean;
  whilePaused?: string;
  public?: boolean;
  cors?: string[] | false;
  rateLimit?: number | false;
}

export function withConfigOptions(command: Command): Command {
  return command
    .optionsGroup('Config (what is left out keeps its value):')
    .option('--config <json>', 'JSON or @file to merge in; the options below win over it')
    .option(
      '-e, --env <name=value>',
      "set a secret; a bare NAME takes this shell's value (repeatable)",
      collect,
    )
    .option('-E, --env-file <file>', 'set secrets from a .env file (repeatable)', collect)
    .option('--unset-env <name>', 'remove a secret (repeatable)', collect)
    .option('--timeout <seconds>', 'the longest that one run may take', seconds)
    .option('--memory <size>', 'the most memory, such as 64MiB', byteSize)
    .addOption(new Option('--io <mode>', 'how requests reach it').choices(['raw', 'cgi', 'json']))
    .option('--entrypoint <export>', 'the export to call')
    .option('--allow-host <host>', 'a host that it may call; replaces the list (repeatable)', (host, hosts) =>
      collect(host, (hosts as string[] | false) || []),
    )
    .option('--no-allow-host', 'empty that list')
    .option('--kv <store>', 'the key-value store that it uses, to share one with other functions')
    .option('--no-kv', 'use its own store again')
    .option(
      '--grant <kind:name=access>',
      'such as entities:order=write or streams:orders-*=read (repeatable)',
      collect,
    )
    .option('--revoke <kind:name>', 'remove a grant, such as entities:order (repeatable)', collect)
    .option(
      '--allow-invoke <name>',
      'a function that it may call; replaces the list (repeatable)',
      (name, names) => collect(name, (names as string[] | false) || []),
    )
    .option('--no-allow-invoke', 'empty that list')
    .option('--public', 'let anyone call it, with no token')
    .option('--no-public', 'ask for a token again')
    .option(
      '--cors <origin>',
      'an origin whose pages may call it, or *; replaces the list (repeatable)',
      (origin, origins) => collect(origin, (origins as string[] | false) || []),
    )
    .option('--no-cors', 'stop answering for CORS')
    .option('--rate-limit <n>', 'calls a second in each process', callsPerSecond)
    .option('--no-rate-limit', 'remove that limit')
    .option('--max-concurrency <n>', 'runs at once in each process', positive)
    .option('--max-attempts <n>', 'tries for each delivery', positive)
    .option('--ordered', 'run its deliveries one at a time, in the order in which they were accepted')
    .option('--no-ordered', 'run them in parallel')
    .addOption(
      new Option('--while-paused <policy>', 'what becomes of its events in a pause').choices([
        'drop',
        'hold',
      ]),
    )
    .option('--record', 'keep invocations for replay')
    .option('--no-record', 'stop keeping them');
}

function assignment(text: string): [string, string] {
  const split = text.indexOf('=');
  if (split >= 0) return [text.slice(0, split), text.slice(split + 1)];
  const inherited = own(process.env, text);
  if (inherited === undefined)
    throw new CliError(`--env ${text}: this shell has no such variable. Write NAME=value.`);
  return [text, inherited];
}

/** A later file wins over an earlier one. */
export async function readEnvFiles(files: string[] = []): Promise<Record<string, string>> {
  const entries: [string, string][] = [];
  for (const file of files) {
    const variables = parseEnvFile(await readText(file), nameOfFile(file), warn);
    if (variables.size === 0) warn(`${nameOfFile(file)} sets no variables.`);
    for (const variable of variables) entries.push(variable);
  }
  return Object.fromEntries(entries);
}

async function readEnvironment(options: ConfigOptions): Promise<JsonObject> {
  const entries: [string, string | null][] = Object.entries(await readEnvFiles(options.envFile));
  entries.push(...(options.env ?? []).map(assignment));
  for (const name of options.unsetEnv ?? []) entries.push([name, null]);
  return Object.fromEntries(entries);
}

/** The merge patch that the options describe, if they describe one. */
export async function readConfig(options: ConfigOptions): Promise<Json | undefined> {
  const input = options.config === undefined ? undefined : await readJsonInput(options.config, '--config');
  const base = input && jsonIn(quoteNumbersUnder(input, 'environment'));
  if (base !== undefined && !isObject(base))
    throw new CliError(`${input?.origin} must be a JSON object, such as {"timeout": 15}.`);
  const variables = await readEnvironment(options);
  const grants = readGrants(options);
  const within = (key: string, fields: JsonObject): Json | undefined => {
    const given = base?.[key] ?? {};
    if (Object.keys(fields).length === 0) return undefined;
    // Anything but an object goes as it is, for the server to refuse.
    return isObject(given) ? { ...given, ...fields } : given;
  };
  const flags = Object.entries({
    environment: within('environment', variables),
    retry: within('retry', options.maxAttempts ? { max_attempts: options.maxAttempts } : {}),
    timeout: options.timeout,
    max_memory: options.memory,
    io: options.io,
    entrypoint: options.entrypoint,
    allowed_hosts:
      options.allowHost === false ? [] : options.allowHost?.flatMap((hosts) => hosts.split(/, */)),
    kv: options.kv === false ? null : options.kv,
    grants: Object.keys(grants).length > 0 ? withGrants(base?.grants, grants) : undefined,
    public: options.public,
    cors:
      options.cors === false
        ? null
        : options.cors && { origins: options.cors.flatMap((origins) => origins.split(/, */)) },
    rate_limit: options.rateLimit === false ? null : options.rateLimit,
    max_concurrency: options.maxConcurrency,
    record: options.record,
    ordered: options.ordered,
    while_paused: options.whilePaused,
  }).filter((entry): entry is [string, Json] => entry[1] !== undefined);
  const replaced = flags.flatMap(([key]) => {
    if (key === 'environment') return Object.keys(variables).map((name) => `config.environment.${name}`);
    if (key === 'grants') return [];
    return key === 'retry' ? 'config.retry.max_attempts' : `config.${key}`;
  });
  if (input) sentAs(input, 'config', replaced);
  const config = flags.length > 0 ? { ...base, ...Object.fromEntries(flags) } : base;
  for (const [name, value] of Object.entries(isObject(config?.environment) ? config.environment : {}))
    if (typeof value === 'string') warnOfWhiteSpace(`The secret ${name}`, value);
  return config;
}
