import { DEFAULT_ENVIRONMENT } from '#base/environments';
import type { SettingsReader } from './settings-reader';

const SETTING = 'ANNAL_CHANGES_SECRET';
const OF_AN_ENVIRONMENT = /^ANNAL_CHANGES_SECRET_(?!DEFAULT$)[A-Z][A-Z0-9_-]*$/;

const RULE = {
  holds: (text: string) => /^(whsec_)?[A-Za-z0-9+/]{2,}={0,2}$/.test(text.trim()),
  expected: 'base64, with or without whsec_ before it. `openssl rand -base64 32` makes one',
};

function exactSetting(environment: string): string {
  return environment === DEFAULT_ENVIRONMENT ? SETTING : `${SETTING}_${environment.toUpperCase()}`;
}

/** A shell cannot set a name that has a dash. */
export function changesSecretSetting(environment: string): string {
  return exactSetting(environment).replaceAll('-', '_');
}

/** The secrets that sign posted changes, each for one environment. */
export class ChangesSecrets {
  private readonly bySetting = new Map<string, string | undefined>();

  constructor(reader: SettingsReader, variableNames: string[]) {
    for (const name of [SETTING, ...variableNames.filter((each) => OF_AN_ENVIRONMENT.test(each))])
      this.bySetting.set(name, reader.text(name, RULE)?.trim());
  }

  /** `pre-prod` and `pre_prod` are spelt alike in a shell. The setting then covers the first in `oldestFirst` alone. */
  of(environment: string, oldestFirst: Iterable<string>): string | undefined {
    const setting = changesSecretSetting(environment);
    const exact = exactSetting(environment);
    const own = exact === setting ? undefined : this.bySetting.get(exact);
    const secret = this.bySetting.get(setting);
    if (own || !secret || environment === DEFAULT_ENVIRONMENT) return own ?? secret;
    for (const id of oldestFirst) {
      if (changesSecretSetting(id) === setting) return id === environment ? secret : undefined;
    }
    return undefined;
  }
}
