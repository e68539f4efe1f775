import { readFileSync } from 'node:fs';
import path from 'node:path';
import { ANNAL } from '../support/annal-process';

const ROOT = path.join(__dirname, '../..');
export const PAGE_ADDRESS = 'http://127.0.0.1:8080';

export const readPage = (name: string) => readFileSync(path.join(ROOT, 'docs', name), 'utf8');

/** Each `sh` block, with the `text` block that follows it, if any. */
export const stepsOf = (page: string) =>
  [...page.matchAll(/^```sh\n(.*?)^```\n(?:\n```text\n(.*?)^```\n)?/gms)].map(([, commands, shown]) => ({
    commands: commands!,
    shown,
  }));

const quoted = (word: string) => `'${word.replaceAll("'", "'\\''")}'`;

// The checkout's packages stand in for `npm install`, which would need the network.
export const SET_UP = `
annal() { ${quoted(process.execPath)} ${quoted(ANNAL)} "$@"; }
npm() { if [ "$*" = install ]; then ln -s ${quoted(path.join(ROOT, 'node_modules'))} .; else command npm "$@"; fi; }
export npm_config_update_notifier=false`;

/** Leaves out what differs from run to run, or with the compiler's version. */
export const comparable = (output: string, user: string) =>
  output
    .replaceAll(`  ${user}  `, '  USER  ')
    .replace(/\d{4}-\d\d-\d\dT[\d:]+Z/g, 'TIME')
    .replace(/\b[0-9a-f][0-9a-f-]{11,}\b/g, 'ID')
    .replace(/[\d.,]+ m?s\b/g, 'DURATION')
    .replace(/[\d.]+ KiB/g, 'SIZE')
    .replace(/\(\d+:\d+\)/g, '(LINE)')
    .replace(/ +/g, ' ');
