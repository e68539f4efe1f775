import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir, userInfo } from 'node:os';
import path from 'node:path';
import { ANNAL } from '../support/annal-process';
import { BUILD_LIMIT_MS } from '../support/examples';
import { Terminal } from './terminal';

const ROOT = path.join(__dirname, '../..');
const PAGE = readFileSync(path.join(ROOT, 'docs/tutorial.md'), 'utf8');
const PAGE_ADDRESS = 'http://127.0.0.1:8080';
const PAGE_USER = 'root';

/** Each `sh` block, with the `text` block that follows it, if any. */
const STEPS = [...PAGE.matchAll(/^```sh\n(.*?)^```\n(?:\n```text\n(.*?)^```\n)?/gms)].map(
  ([, commands, shown]) => ({ commands: commands!, shown }),
);

const quoted = (word: string) => `'${word.replaceAll("'", "'\\''")}'`;

// The checkout's packages stand in for `npm install`, which would need the network.
const SET_UP = `
annal() { ${quoted(process.execPath)} ${quoted(ANNAL)} "$@"; }
npm() { if [ "$*" = install ]; then ln -s ${quoted(path.join(ROOT, 'node_modules'))} .; else command npm "$@"; fi; }
export npm_config_update_notifier=false`;

/** Leaves out what differs from run to run, or with the compiler's version. */
const comparable = (output: string, user: string) =>
  output
    .replaceAll(`  ${user}  `, '  USER  ')
    .replace(/\d{4}-\d\d-\d\dT[\d:]+Z/g, 'TIME')
    .replace(/\b[0-9a-f][0-9a-f-]{11,}\b/g, 'ID')
    .replace(/[\d.,]+ m?s\b/g, 'DURATION')
    .replace(/[\d.]+ KiB/g, 'SIZE')
    .replace(/\(\d+:\d+\)/g, '(LINE)')
    .replace(/ +/g, ' ');

describe('the tutorial', () => {
  let folder: string, first: Terminal, second: Terminal;
  beforeAll(() => {
    folder = mkdtempSync(path.join(tmpdir(), 'annal-test-'));
    first = new Terminal(folder, `${SET_UP}\nexport ANNAL_PORT=0`);
    second = new Terminal(folder, SET_UP);
  });
  afterAll(async () => {
    await Promise.all([first.close(), second.close()]);
    rmSync(folder, { recursive: true, force: true });
  });

  it('has no block that is left unchecked', () => {
    const checked = STEPS.length + STEPS.filter(({ shown }) => shown !== undefined).length;
    expect(PAGE.match(/^ *```/gm)).toHaveLength(2 * checked);
  });

  it(
    'prints what the page shows, when its commands are run in order',
    async () => {
      const [serve, ...steps] = STEPS;
      const banner = await first.start(serve!.commands, /Its data.*\n/);
      const [address] = /http:\/\/\S+/.exec(banner)!;
      expect(banner.replace(address, PAGE_ADDRESS).replace(/\S+(?=\/\.annal)/, '…')).toContain(serve!.shown);

      for (const { commands, shown } of steps) {
        const output = await second.run(commands.replaceAll(PAGE_ADDRESS, address));
        if (shown === undefined) continue;
        expect(commands + comparable(output.replaceAll(address, PAGE_ADDRESS), userInfo().username)).toBe(
          commands + comparable(shown, PAGE_USER),
        );
      }
    },
    BUILD_LIMIT_MS,
  );
});
