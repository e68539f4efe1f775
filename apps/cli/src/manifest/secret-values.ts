import { own } from '#base/json';
import { MASK } from '#platform/secrets/domain';
import { CliError } from '../errors';
import { warnOfWhiteSpace } from '../input/secrets';
import { warn } from '../output/print';

/** The values that this run has for secrets. An env file wins over the shell, since it was asked for by name. */
export class SecretValues {
  private readonly found = new Map<string, string | undefined>();

  constructor(
    private readonly fromFiles: Record<string, string>,
    private readonly shell: NodeJS.ProcessEnv,
  ) {}

  /** Undefined where the stored value is to stay. */
  get(name: string): string | undefined {
    if (!this.found.has(name)) this.found.set(name, this.find(name));
    return this.found.get(name);
  }

  private find(name: string): string | undefined {
    const fromFile = own(this.fromFiles, name);
    const value = fromFile ?? own(this.shell, name);
    if (value === undefined) return undefined;
    // Or one line in a pull request would hand the pipeline's own token to a function.
    if (fromFile === undefined && /^ANNAL_/i.test(name))
      throw new CliError(
        `${name} is not taken from the shell, where Annal's own keys are. Give it with --env-file.`,
      );
    // CI systems set a secret that a job may not read to the empty text.
    if (value === '' || value === MASK) {
      warn(`${name} is ${value || 'empty'}, so it counts as not given.`);
      return undefined;
    }
    warnOfWhiteSpace(`The secret ${name}`, value);
    return value;
  }
}
