import { readFileSync } from 'node:fs';
import path from 'node:path';
import { Command } from 'commander';
import { loadOwnSecretFiles } from '#base/redaction';
import { warnOfUnknownVariables } from './client/variables';
import { addAccessCommands } from './commands/access';
import { addApplyCommand } from './commands/apply';
import { addBuildCommand } from './commands/build';
import { addDeliveryCommands } from './commands/deliveries';
import { addDeployCommand } from './commands/deploy';
import { addDevCommand } from './commands/dev';
import { addEntityCommands } from './commands/entities';
import { addEnvironmentCommands } from './commands/environments';
import { addEventCommands } from './commands/events';
import { addFunctionCommands } from './commands/functions';
import { addHistoryCommands } from './commands/history';
import { addInitCommand } from './commands/init';
import { addInvocationCommands } from './commands/invocations';
import { addInvokeCommand } from './commands/invoke';
import { addKeyCommands } from './commands/keys';
import { addKvCommands } from './commands/kv';
import { addLogsCommand } from './commands/logs';
import { addPromoteCommand } from './commands/promote';
import { addReplayCommand } from './commands/replay';
import { addRollbackCommand } from './commands/rollback';
import { addRolloutCommand } from './commands/rollout';
import { addSourceCommands } from './commands/sources';
import { addStreamCommands } from './commands/streams';
import { addTargetOptions, chooseTarget } from './commands/target-options';
import { addUpdateCommands } from './commands/update';
import { escapeLines } from './output/escape';
import { PACKAGE_ROOT } from './package-root';
import { addServerCommands, isService } from './server/commands';

const GROUPS: Record<string, ((program: Command) => void)[]> = {
  'Functions:': [
    addInitCommand,
    addDevCommand,
    addBuildCommand,
    addDeployCommand,
    addApplyCommand,
    addInvokeCommand,
    addUpdateCommands,
    addFunctionCommands,
  ],
  'Versions:': [
    addHistoryCommands,
    addRollbackCommand,
    addRolloutCommand,
    addReplayCommand,
    addPromoteCommand,
  ],
  'Activity:': [addLogsCommand, addInvocationCommands, addEventCommands],
  'Triggers:': [addDeliveryCommands, addSourceCommands],
  'Data:': [addEntityCommands, addStreamCommands, addKvCommands],
  'Access:': [addEnvironmentCommands, addAccessCommands, addKeyCommands],
  'Server:': [addServerCommands],
};

const FOOTER = `
In the server's folder, commands need no set-up. Elsewhere, set ANNAL_URL and ANNAL_TOKEN.
"annal COMMAND --help" lists a command's options.`;

export function createProgram(): Command {
  const manifest = readFileSync(path.join(PACKAGE_ROOT, 'package.json'), 'utf8');
  const program = new Command('annal')
    .description('Runs WebAssembly functions and forgets nothing.')
    .version((JSON.parse(manifest) as { version: string }).version)
    // A --version that follows a command is that command's option, not the program's.
    .enablePositionalOptions()
    .configureHelp({ subcommandTerm: (command) => `${command.name()} ${argumentsOf(command)}`.trim() })
    .configureOutput({ outputError: (text, write) => write(escapeLines(text)) })
    .addHelpText('after', FOOTER)
    .hook('preAction', (_, command) => checkVariables(command))
    .hook('preAction', chooseTarget)
    .exitOverride();
  for (const [heading, adders] of Object.entries(GROUPS)) {
    program.commandsGroup(heading);
    for (const add of adders) add(program);
  }
  addTargetOptions(
    program,
    program.commands.filter((command) => command.helpGroup() !== 'Server:'),
  );
  return program;
}

async function checkVariables(command: Command): Promise<void> {
  // First, or a NAME_FILE would count as unknown.
  loadOwnSecretFiles();
  // A service reports them in its log.
  if (!isService(command)) await warnOfUnknownVariables(process.env);
}

function argumentsOf(command: Command): string {
  return command.usage().replace('[options]', '').trim();
}
