import { useServer } from '../support/annal';
import { BUILD_LIMIT_MS } from '../support/examples';
import { comparable, PAGE_ADDRESS, readPage, SET_UP, stepsOf } from './page';
import { Terminal } from './terminal';

describe('the page that goes from a pull request to production', () => {
  const server = useServer();

  it(
    'prints what it shows, when its commands are run in order',
    async () => {
      const { site, api } = server;
      const variables = Object.entries(site.env).map(([name, value]) => `export ${name}='${value ?? ''}'`);
      const terminal = new Terminal(site.folder, ['set -o pipefail', SET_UP, ...variables].join('\n'));
      const steps = stepsOf(readPage('pipeline.md'));
      expect(steps.filter(({ shown }) => shown)).toHaveLength(5);
      try {
        for (const { commands, shown } of steps) {
          const output = (await terminal.run(commands)).replaceAll(api.url, PAGE_ADDRESS);
          if (shown) expect(comparable(output, 'ci').trimEnd()).toBe(comparable(shown, 'ci').trimEnd());
        }
      } finally {
        await terminal.close();
      }
    },
    BUILD_LIMIT_MS,
  );
});
