import { type Command, Option } from 'commander';
import type { DeployedFunction, RolloutReport } from '#host/api-types';
import { at, Client } from '../client/client';
import { CliError } from '../errors';
import { percentage } from '../input/values';
import { bold, green, printJson, say, warn } from '../output/print';
import { printRollout, rolloutText } from '../output/rollout';
import { awaitEnd, reportEnd } from './await-rollout';
import { changeCommand, type ChangeOptions, show, withJsonRefusal } from './define';

interface RolloutOptions extends ChangeOptions {
  percent?: number;
  finish?: boolean;
  rollBack?: boolean;
  wait?: boolean;
}

async function end(client: Client, name: string, options: RolloutOptions): Promise<void> {
  const route = at`/functions/v1/${name}/rollout`;
  const call = { query: { change_reason: options.reason }, ifVersion: options.ifVersion };
  const [done, reply] = options.finish
    ? ['Finished ', client.json<DeployedFunction>('POST', `${route}/finish`, call)]
    : ['Rolled back ', client.json<DeployedFunction>('DELETE', route, call)];
  await show(options, reply, ({ version }) =>
    say(green(done), 'the rollout of ', bold(name), `, as v${version}.`),
  );
}

async function changeShare(
  client: Client,
  name: string,
  options: RolloutOptions,
): Promise<number | undefined> {
  const call = {
    json: { percent: options.percent, change_reason: options.reason },
    ifVersion: options.ifVersion,
  };
  const reply = client.json<DeployedFunction>('PATCH', at`/functions/v1/${name}/rollout`, call);
  const changed = await show(options, reply, ({ rollout, rollout_warnings = [] }) => {
    if (rollout) say(`Now ${rolloutText(rollout)}.`);
    if (!options.wait) rollout_warnings.forEach((warning) => warn(warning));
  });
  return changed.rollout?.version;
}

async function rollout(name: string, options: RolloutOptions): Promise<void> {
  const client = new Client();
  if (options.finish || options.rollBack) return end(client, name, options);
  if (options.percent) {
    const version = await changeShare(client, name, options);
    if (options.wait && version) reportEnd(await awaitEnd(client, name, version), version, options);
    return;
  }
  if (options.reason !== undefined || options.ifVersion !== undefined)
    throw new CliError('--reason and --if-version need --percent, --finish or --roll-back.');
  const report = client.get<RolloutReport>(at`/functions/v1/${name}/rollout`);
  if (!options.wait) return void (await show(options, report, printRollout));
  const { version } = await withJsonRefusal(options, report);
  const ending = await awaitEnd(client, name, version);
  if (options.json) printJson(ending);
  reportEnd(ending, version, options);
}

export function addRolloutCommand(program: Command): void {
  changeCommand(program, 'rollout <name>', 'show, steer or wait for a rollout')
    .option('--percent <n>', "change the new version's share", percentage)
    .addOption(new Option('--finish', 'give it every call now').conflicts(['percent', 'rollBack', 'wait']))
    .addOption(new Option('--roll-back', 'go back to the baseline now').conflicts(['percent', 'wait']))
    .option('--wait', 'wait for its end, and exit with 8 after a rollback')
    .action(rollout);
}
