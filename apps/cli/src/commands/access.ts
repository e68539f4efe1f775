import { spawn } from 'node:child_process';
import { type Command, Option } from 'commander';
import { DEFAULT_ENVIRONMENT } from '#base/environments';
import type { Caller } from '#host/api-types';
import { type Role, ROLE_NAMES } from '#platform/access';
import { Client } from '../client/client';
import { sharedSecret, sign, systemUser } from '../client/credentials';
import { findTarget, isOnThisMachine } from '../client/target';
import { CliError, EXIT } from '../errors';
import { right } from '../input/rights';
import { collect, seconds } from '../input/values';
import { time } from '../output/format';
import { note, printJson, say, suggest } from '../output/print';
import { printFields } from '../output/table';
import { apiCommand, type OutputOptions, show, withJsonRefusal } from './define';

const OPENER_WAIT_MS = 2000;

interface TokenOptions extends OutputOptions {
  role: Role;
  subject?: string;
  expires: number;
  permission?: string[];
  environment?: string[];
}

function expiry(text: string, length: number): Option {
  return new Option('--expires <duration>', 'how long the token lasts')
    .argParser(seconds)
    .default(length, text);
}

/** Makes the folder's key if the server has yet to, but not where no server would use it. */
function signingKey(env: NodeJS.ProcessEnv): string {
  const secret = sharedSecret(env);
  if (secret) return secret;
  const target = findTarget(env);
  const existing = target.folder.readKey('jwt.key');
  if (env.ANNAL_EVENTSTORE_URL || env.ANNAL_MONGO_URL || (!existing && !isOnThisMachine(target)))
    throw new CliError("Set ANNAL_JWT_SECRET to the server's, to make a token for it.", EXIT.denied);
  if (!existing)
    suggest(`Made a key in ${target.folder.path}. Only a server on that folder accepts this token.`);
  return target.folder.key('jwt.key');
}

async function printToken({
  role,
  subject = systemUser(),
  expires,
  permission,
  environment,
  json,
}: TokenOptions): Promise<void> {
  if (subject === '') throw new CliError('--subject is empty.');
  const grant = {
    subject,
    role,
    permissions: permission,
    environments: environment,
    lifetimeMs: expires * 1000,
  };
  const token = await sign(signingKey(process.env), grant, process.env);
  if (json) printJson({ token, subject, role, expires_in: expires });
  else say(token);
}

function opener(): string[] | undefined {
  const { BROWSER, DISPLAY, WAYLAND_DISPLAY } = process.env;
  if (BROWSER) return [BROWSER];
  if (process.platform === 'darwin') return ['open'];
  if (process.platform === 'win32') return ['rundll32', 'url.dll,FileProtocolHandler'];
  return DISPLAY || WAYLAND_DISPLAY ? ['xdg-open'] : undefined;
}

/** If the command that opens the URL is still running after a moment, it is the browser itself. */
function openInBrowser(link: string): Promise<boolean> {
  const [program, ...options] = opener() ?? [];
  if (!program) return Promise.resolve(false);
  return new Promise((resolve) => {
    const child = spawn(program, [...options, link], { stdio: 'ignore', detached: true });
    const waiting = setTimeout(() => settle(true), OPENER_WAIT_MS);
    const settle = (opened: boolean): void => {
      clearTimeout(waiting);
      child.unref();
      resolve(opened);
    };
    child.on('error', () => settle(false)).on('exit', (code) => settle(code === 0));
  });
}

async function openDashboard(options: OutputOptions & { print?: boolean; expires: number }): Promise<void> {
  const client = new Client();
  const { subject } = await withJsonRefusal(options, client.get<Caller>('/whoami/v1'));
  const { environment } = client.target;
  const query = environment === DEFAULT_ENVIRONMENT ? '' : `?environment=${environment}`;
  const link = `${client.target.url}/${query}#token=${await client.credentials.token(options.expires * 1000)}`;
  if (options.json) return printJson({ url: link, subject });
  if (!options.print && (await openInBrowser(link))) return say(`Opened ${client.target.url} as ${subject}.`);
  if (!options.print)
    note(`No browser could be opened. This link signs in as ${subject}, so keep it private:`);
  say(link);
}

export function addAccessCommands(program: Command): void {
  program
    .command('open')
    .description('open the dashboard, signed in')
    .option('--print', 'print the link instead')
    .option('--json', 'print the link as JSON instead')
    .addOption(expiry('12h', 12 * 3600))
    .action(openDashboard);

  program
    .command('token')
    .description('print a token for the API')
    .addOption(new Option('--role <role>', 'what it may do').choices(ROLE_NAMES).default('admin'))
    .option('--subject <name>', 'the actor that the history records (default: your user name)')
    .addOption(expiry('24h', 24 * 3600))
    .option('--permission <right>', "a right beyond the role's (repeatable)", right)
    .option('--environment <id>', 'limit it to this environment (repeatable)', collect)
    .option('--json', 'print the token as JSON')
    .action(printToken);

  apiCommand(program, 'whoami', 'show the server in use, and your rights on it').action(
    async (options: OutputOptions) => {
      const client = new Client();
      await show(
        options,
        client.get<Caller>('/whoami/v1'),
        ({ subject, role, rights, environments, functions, expires_at }) =>
          printFields({
            Server: client.target.url,
            Environment:
              client.target.environment === DEFAULT_ENVIRONMENT ? undefined : client.target.environment,
            Subject: subject,
            Role: role,
            Expires: expires_at.startsWith('9999-') ? 'never' : time(expires_at),
            Rights: rights,
            ...(environments && { Environments: environments }),
            Functions: functions,
          }),
      );
    },
  );
}
