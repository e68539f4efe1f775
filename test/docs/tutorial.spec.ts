import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir, userInfo } from 'node:os';
import path from 'node:path';
import { BUILD_LIMIT_MS } from '../support/examples';
import { comparable, PAGE_ADDRESS, readPage, SET_UP, stepsOf } from './page';
import { Terminal } from './terminal';

const PAGE = readPage('tutorial.md');
const STEPS = stepsOf(PAGE);
const PAGE_USER = 'root';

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
