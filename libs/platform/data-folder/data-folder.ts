import { randomBytes, randomUUID } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { codeOf, messageOf, SetupError } from '#base/errors';
import { decodeText } from '#base/json';

// Here and not in the settings, so that the CLI can share them without loading the server's code.
export const DEFAULT_DATA_DIR = '.annal';
export const DEFAULT_LISTENER = { host: '127.0.0.1', port: '8080' };
/** Only the CLI reads these. */
export const CLI_VARIABLES = [
  'ANNAL_URL',
  'ANNAL_TOKEN',
  'ANNAL_ENVIRONMENT',
  'ANNAL_TIMEOUT',
  'ANNAL_DEBUG',
];

/** Such as `tcp://192.0.2.9:80`, which Kubernetes puts in ANNAL_PORT for a Service named `annal`. */
export function isServiceAddress(text: string | undefined): boolean {
  return /^(tcp|udp|sctp):\/\//.test(text ?? '');
}

export type KeyFile = 'jwt.key' | 'secret.key';

const ADDRESS_FILE = 'address';

function isOwnFolder(folder: string): boolean {
  try {
    const found = fs.statSync(folder);
    return found.isDirectory() && found.uid === (process.getuid?.() ?? found.uid);
  } catch {
    return false;
  }
}

/** The folder of the embedded stores and generated keys. Several processes may share it. */
export class DataFolder {
  readonly path: string;

  constructor(folder: string) {
    this.path = path.resolve(folder);
  }

  /** Looks upwards, as git does. Another user's folder up there must not choose where secrets are sent. */
  static above(start: string): DataFolder | undefined {
    for (let parent = start; parent !== path.dirname(parent);) {
      parent = path.dirname(parent);
      const candidate = path.join(parent, DEFAULT_DATA_DIR);
      if (isOwnFolder(candidate)) return new DataFolder(candidate);
    }
    return undefined;
  }

  get holdsData(): boolean {
    try {
      return fs.readdirSync(this.path).some((name) => name.endsWith('.db'));
    } catch {
      return false;
    }
  }

  file(name: string): string {
    return path.join(this.path, name);
  }

  create(): void {
    try {
      fs.mkdirSync(this.path, { recursive: true, mode: 0o700 });
      fs.accessSync(this.path, fs.constants.W_OK);
      if (fs.statSync(this.path).uid === process.getuid?.()) fs.chmodSync(this.path, 0o700);
    } catch (error) {
      throw new SetupError(`ANNAL_DATA_DIR: cannot use ${this.path} as the data folder: ${messageOf(error)}`);
    }
  }

  readKey(name: KeyFile): string | undefined {
    const key = this.read(name);
    if (key === '') throw new SetupError(`${this.file(name)} is empty. Restore it from a backup.`);
    return key;
  }

  /** The key in this file, made now if there is none. Of processes that race, all get the winner's. */
  key(name: KeyFile, value = randomBytes(32).toString('base64url')): string {
    const existing = this.readKey(name);
    if (existing) return existing;
    this.create();
    // A link appears whole or not at all, and fails if the name is taken.
    const draft = this.draft(name, value);
    try {
      fs.linkSync(draft, this.file(name));
    } catch (error) {
      if (codeOf(error) !== 'EEXIST') throw error;
    } finally {
      fs.rmSync(draft);
    }
    const folder = fs.openSync(this.path, 'r');
    fs.fsyncSync(folder);
    fs.closeSync(folder);
    return this.key(name);
  }

  /** Where the last gateway to start here listens, so that the CLI finds it with no set-up. */
  get address(): string | undefined {
    return this.read(ADDRESS_FILE);
  }

  announce(address: string): void {
    fs.renameSync(this.draft(ADDRESS_FILE, address), this.file(ADDRESS_FILE));
  }

  private draft(name: string, text: string): string {
    const draft = this.file(`${name}.${randomUUID()}`);
    fs.writeFileSync(draft, `${text}\n`, { mode: 0o600, flush: true });
    return draft;
  }

  private read(name: string): string | undefined {
    try {
      return decodeText(fs.readFileSync(this.file(name)), name).trim();
    } catch (error) {
      if (codeOf(error) === 'ENOENT' || codeOf(error) === 'ENOTDIR') return undefined;
      throw new SetupError(`Cannot read ${this.file(name)}: ${messageOf(error)}`);
    }
  }
}
