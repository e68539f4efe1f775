import type { Command, CommandOptions } from 'commander';
import { ApiError } from '../errors';
import { positive, versionNumber } from '../input/values';
import { printJson } from '../output/print';

export interface OutputOptions {
  json?: boolean;
}

export interface ChangeOptions extends OutputOptions {
  reason?: string;
  ifVersion?: number;
}

/** A command with --json, which prints the API's reply instead of a summary. */
export function apiCommand(
  parent: Command,
  name: string,
  description: string,
  options?: CommandOptions,
): Command {
  return parent.command(name, options).description(description).option('--json', "print the API's reply");
}

/** A command that adds a version. */
export function changeCommand(parent: Command, name: string, description: string): Command {
  return apiCommand(parent, name, description)
    .option('-m, --reason <text>', 'why, for the history')
    .option('--if-version <n>', 'refuse unless this is still the latest version', versionNumber);
}

export function withLimit(command: Command, limit?: number): Command {
  return command
    .option('-n, --limit <n>', 'show at most this many', positive, limit)
    .option('--all', 'show them all');
}

export function withCursor(command: Command, limit?: number): Command {
  return withLimit(command, limit).option('--cursor <cursor>', "go on from a reply's next_cursor");
}

export function withVersionPaging(command: Command): Command {
  return withLimit(command, 50).option('--before <version>', 'only versions below this one', versionNumber);
}

export function withVersionPair(command: Command): Command {
  return command
    .argument('[from]', 'default: the one before the latest', versionNumber)
    .argument('[to]', 'default: the latest', versionNumber);
}

/** Under --json a refusal is a reply too, and is printed. */
export function withJsonRefusal<Body>({ json }: OutputOptions, reply: Promise<Body>): Promise<Body> {
  return reply.catch((error: unknown) => {
    if (json && error instanceof ApiError) printJson(error.body);
    throw error;
  });
}

/** Prints the reply: as it is under --json, or else through `render`. */
export async function show<Body>(
  options: OutputOptions,
  reply: Promise<Body>,
  render: (body: Body) => void | Promise<void>,
): Promise<Body> {
  const body = await withJsonRefusal(options, reply);
  if (options.json) printJson(body);
  else await render(body);
  return body;
}
