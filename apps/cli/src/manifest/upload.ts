import path from 'node:path';
import type { Problem } from '#base/errors';
import { isObject, type Json, own } from '#base/json';
import type { DeployedFunction } from '#host/api-types';
import { MASK } from '#platform/secrets/domain';
import type { Parts } from '../client/multipart';
import { CliError } from '../errors';
import { readFunctionFile, SourceError } from '../input/function-file';
import { jsonText } from '../json';
import { warn } from '../output/print';
import type { Manifest } from './manifest';
import { type WantedFunction, WEBHOOK_SECRETS } from './resolve';
import type { SecretValues } from './secret-values';

/** Makes the form that deploys each function of a manifest. */
export class Uploads {
  private readonly binaries = new Map<string, Promise<Buffer>>();

  /** `folder` is the one that `main` is relative to. */
  constructor(
    private readonly manifest: Manifest,
    private readonly folder: string,
    private readonly secrets: SecretValues,
  ) {}

  /** `stored` says which secrets can stay as they are. */
  async partsOf(wanted: WantedFunction, stored: DeployedFunction | undefined): Promise<Parts> {
    const missing: Problem[] = [];
    const environment = { ...this.varsOf(wanted), ...this.secretsOf(wanted, stored, missing) };
    const trigger = this.triggerOf(wanted, stored, missing);
    if (missing.length > 0) throw this.manifest.refusal(missing);
    return {
      wasm: await this.binaryOf(wanted),
      description: wanted.description,
      trigger: jsonText(trigger),
      config: jsonText({ ...wanted.config, environment }),
    };
  }

  private varsOf({ vars, pathOf }: WantedFunction): Record<string, string> {
    const message = 'is taken as written; to take a value from the shell, list the name under "secrets"';
    for (const [name, value] of Object.entries(vars))
      if (/^\$\{.*\}$/s.test(value)) warn(this.manifest.describe({ path: pathOf(`vars.${name}`), message }));
    return vars;
  }

  private secretsOf(
    { secrets, pathOf }: WantedFunction,
    stored: DeployedFunction | undefined,
    missing: Problem[],
  ): Record<string, string> {
    for (const name of secrets) {
      const isStored = own(stored?.config.environment ?? {}, name) !== undefined;
      if (this.secrets.get(name) === undefined && !isStored) missing.push(noValue(pathOf('secrets'), name));
    }
    return Object.fromEntries(secrets.map((name) => [name, this.secrets.get(name) ?? MASK]));
  }

  private triggerOf(wanted: WantedFunction, stored: DeployedFunction | undefined, missing: Problem[]): Json {
    const { trigger, pathOf } = wanted;
    if (!isObject(trigger.Webhook)) return trigger;
    const settings = { secret: MASK, ...trigger.Webhook } as Record<string, string>;
    const kept =
      typeof stored?.trigger === 'object' && 'Webhook' in stored.trigger ? stored.trigger.Webhook : undefined;
    for (const [setting, field] of WEBHOOK_SECRETS) {
      const [variable, place] = [wanted[field], pathOf(`trigger.Webhook.${setting}`)];
      if ((settings[setting] ?? MASK) !== MASK)
        warn(
          this.manifest.describe({
            path: place,
            message: `is a secret in plain text; keep it out of the file with ${field}`,
          }),
        );
      if (variable !== undefined) settings[setting] = this.secrets.get(variable) ?? MASK;
      if (settings[setting] !== MASK || kept?.[setting] !== undefined) continue;
      missing.push(
        variable === undefined
          ? {
              path: pathOf('trigger'),
              message: `has no stored ${setting}; add "${field}: NAME" to the function, and set NAME in the shell`,
            }
          : noValue(pathOf(field), variable),
      );
    }
    return { Webhook: settings };
  }

  /** Functions that share a file share its build. */
  private async binaryOf({ main, pathOf }: WantedFunction): Promise<Buffer> {
    // A path that was written on Windows works everywhere.
    const written = main.replaceAll('\\', '/');
    const joined = path.isAbsolute(written) ? written : path.join(this.folder, written);
    // Alone, a dash would mean standard input.
    const file = joined === '-' ? './-' : joined;
    const binary = this.binaries.get(file) ?? readFunctionFile(file);
    this.binaries.set(file, binary);
    return binary.catch((error: unknown) => {
      if (!(error instanceof CliError)) throw error;
      const message =
        error instanceof SourceError
          ? `cannot be built\n${error.message}`
          : `${error.message} Build it first, or correct the path.`;
      throw this.manifest.refusal([{ path: pathOf('main'), message }]);
    });
  }
}

function noValue(path: string, variable: string): Problem {
  return {
    path,
    message: `${variable} has no value here, and none is stored; set it in the shell, or give --env-file`,
  };
}
