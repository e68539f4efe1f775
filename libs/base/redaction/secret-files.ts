import { readFileSync } from 'node:fs';
import { messageOf, SetupError } from '#base/errors';
import { decodeText } from '#base/json';

/** A setting that is a key or a token, or a URL that may hold a password. */
const SECRET_FILE = /^(ANNAL_(?:\w*SECRET\w*|TOKEN|URL|\w*_URL|\w*_PROXY))_FILE$/;

function readSecret(variable: string, file: string): string {
  let text: string;
  try {
    text = decodeText(readFileSync(file), file);
  } catch (error) {
    throw new SetupError(`${variable}: cannot read ${file}: ${messageOf(error)}`);
  }
  if (text.trim() === '') throw new SetupError(`${variable}: ${file} is empty.`);
  // Editors and `echo` end a file with line breaks or blank lines that nobody means as part of the secret.
  return text.replace(/[\r\n]\s*$/, '');
}

/** Replaces each `NAME_FILE` by `NAME`, with the file's text, as Docker and Kubernetes mount secrets. */
export function loadSecretFiles(variables: NodeJS.ProcessEnv): void {
  for (const [variable, file] of Object.entries(variables)) {
    const setting = SECRET_FILE.exec(variable)?.[1];
    if (!setting || !file) continue;
    if (variables[setting]) throw new SetupError(`Set ${setting} or ${variable}, but not both.`);
    variables[setting] = readSecret(variable, file);
    delete variables[variable];
  }
}
