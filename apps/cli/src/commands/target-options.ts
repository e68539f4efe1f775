import type { Command } from 'commander';
import { chosen } from '../client/choices';
import { CliError } from '../errors';

type Choice = keyof typeof chosen;

const OPTIONS: Record<Choice, [flags: string, description: string]> = {
  environment: ['--environment <id>', 'the environment (default: ANNAL_ENVIRONMENT, or else default)'],
  url: ['--url <address>', 'the server (default: ANNAL_URL)'],
};
const CHOICES = Object.keys(OPTIONS) as Choice[];

const WITHOUT_A_SERVER = ['init', 'dev', 'build', 'token'];
const WITHOUT_AN_ENVIRONMENT = ['keys', 'environments'];

const choicesOf = new WeakMap<Command, Choice[]>();

function addOptions(command: Command, choices: Choice[]): void {
  for (const subcommand of command.commands) addOptions(subcommand, choices);
  if (command.commands.length > 0) return;
  choicesOf.set(command, choices);
  command.optionsGroup('Where:');
  for (const choice of choices) command.option(...OPTIONS[choice]);
}

/** Lets each of these commands that asks a server take the options, before its name or after it. */
export function addTargetOptions(program: Command, commands: Command[]): void {
  for (const choice of CHOICES) program.option(...OPTIONS[choice]);
  for (const command of commands) {
    if (WITHOUT_A_SERVER.includes(command.name())) continue;
    addOptions(command, WITHOUT_AN_ENVIRONMENT.includes(command.name()) ? ['url'] : CHOICES);
  }
}

export function chooseTarget(program: Command, command: Command): void {
  for (const choice of CHOICES) {
    const before = program.getOptionValue(choice) as string | undefined;
    if (choicesOf.get(command)?.includes(choice))
      chosen[choice] = (command.getOptionValue(choice) as string | undefined) ?? before;
    // Ignoring it would, for one, make a token that has no limit.
    else if (before !== undefined)
      throw new CliError(
        `--${choice} has no meaning before this command. Its --help lists the options that it takes.`,
      );
  }
}
