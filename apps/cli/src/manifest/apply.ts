import { existsSync, statSync } from 'node:fs';
import path from 'node:path';
import { Client } from '../client/client';
import { type CanaryOptions, rolloutIn } from '../commands/canary';
import type { ChangeOptions } from '../commands/define';
import { verdictText, type VerifyOptions } from '../commands/verified';
import { CliError, EXIT } from '../errors';
import { readEnvFiles } from '../input/config';
import { nameOfFile, readText } from '../input/files';
import { jsonText } from '../json';
import { bold, dim, note, printJson, say, warn } from '../output/print';
import { printIgnoredEffects } from '../output/replay';
import { checkMayDelete, checkNotWrongFile, checkTarget } from './guards';
import { Manifest } from './manifest';
import { planDeletions, planDeploys, storedFunctions, verifyDeploys } from './plan';
import { printPlan, summaryOf } from './print-plan';
import { functionsIn } from './resolve';
import { SecretValues } from './secret-values';
import type { DeployStep, Step } from './steps';
import { Uploads } from './upload';
import { followRollouts, writeSteps, type Written } from './write';

const MAX_NAMED = 10;

export interface ApplyOptions extends Omit<ChangeOptions, 'ifVersion'>, VerifyOptions, CanaryOptions {
  file?: string;
  envFile?: string[];
  dryRun?: boolean;
  check?: boolean;
  prune?: boolean;
  allowDeleteAll?: boolean;
}

/** A folder stands for the manifest in it. */
function findManifest(given = '.'): string {
  if (!existsSync(given) || !statSync(given).isDirectory()) return given;
  const [file, other] = ['annal.yaml', 'annal.yml']
    .map((name) => path.join(given, name))
    .filter((name) => existsSync(name));
  if (other) throw new CliError(`Both ${file} and ${other} exist. Choose one with -f.`);
  if (file) return file;
  throw new CliError(
    `There is no annal.yaml in ${path.resolve(given)}. Name the file with -f, or start one with \`annal init\`.`,
  );
}

function noteStrays(strays: Step[], { file }: Manifest): void {
  const names = strays
    .slice(0, MAX_NAMED)
    .map(({ name }) => name)
    .join(', ');
  const more = strays.length > MAX_NAMED ? ` and ${strays.length - MAX_NAMED} more` : '';
  if (strays.length > 0) note(dim(`Not in ${file}, and left alone without --prune: ${names}${more}.`));
}

function printVerdicts(deploys: DeployStep[]): void {
  for (const { name, verified } of deploys) {
    if (!verified) continue;
    printIgnoredEffects(verified.effects_ignored);
    say(bold(name), `: ${verdictText(verified)}`);
  }
}

/** Makes every check that can be made without a write, and prints the plan. Deletions come last. */
async function plan(client: Client, options: ApplyOptions, isDryRun: boolean): Promise<Step[]> {
  const { url, environment } = client.target;
  const file = findManifest(options.file);
  const manifest = new Manifest(await readText(file), nameOfFile(file));
  for (const warning of manifest.warnings) warn(warning);
  const functions = functionsIn(manifest, environment);
  checkTarget(manifest, client.target);

  const secrets = new SecretValues(await readEnvFiles(options.envFile), process.env);
  const uploads = new Uploads(manifest, path.dirname(file), secrets);
  const rollout = rolloutIn(options);
  const common = { change_reason: options.reason, rollout: rollout && jsonText(rollout) };
  const stored = await storedFunctions(client);
  const deploys = await planDeploys(client, { manifest, functions, stored, uploads, common });
  const strays = planDeletions({ functions, stored });
  const steps = options.prune ? [...deploys, ...strays] : deploys;
  if (!options.allowDeleteAll) checkNotWrongFile(manifest, environment, steps);
  if (!options.prune) noteStrays(strays, manifest);
  else if (strays.length > 0) await checkMayDelete(client, isDryRun);

  if (!options.json) {
    printPlan(steps);
    const heading = steps.every(({ action }) => action === 'keep') ? 'No changes' : 'Plan';
    say(`${heading} for ${environment} at ${url}: ${summaryOf(steps) || 'no functions'}.`);
  }
  if (options.verify) await verifyDeploys(client, manifest, deploys, options);
  if (!options.json) printVerdicts(deploys);
  return steps;
}

function printOutcome(environment: string, steps: Step[], written: Written, isDryRun: boolean): void {
  printJson({
    environment_id: environment,
    dry_run: isDryRun,
    functions: steps.map((step) => ({
      name: step.name,
      action: step.action,
      previous_version: step.version,
      version: written.get(step.name)?.version,
      changes: step.changes,
      verified: step.action === 'delete' ? undefined : step.verified,
    })),
  });
}

export async function apply(options: ApplyOptions): Promise<void> {
  const client = new Client();
  const isDryRun = !!(options.dryRun ?? options.check);
  // The process ends if its output is closed, as by `head`, and that must not look like success.
  process.exitCode = EXIT.failed;
  const steps = await plan(client, options, isDryRun);
  const pending = steps.filter(({ action }) => action !== 'keep');
  const written = await writeSteps(client, isDryRun ? [] : pending, options);
  if (options.json) printOutcome(client.target.environment, steps, written, isDryRun);
  await followRollouts(client, written, options);
  process.exitCode = options.check && pending.length > 0 ? EXIT.changesPending : 0;
}
