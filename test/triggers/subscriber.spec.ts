import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import path from 'node:path';
import { useSite } from '../support/annal';
import { bodyOf } from '../support/api';
import { eventually } from '../support/eventually';
import { echoes } from '../support/guests';

const SUBSCRIBER = path.join(__dirname, '../../examples/subscriber/subscriber.mjs');

describe('the example subscriber', () => {
  const held = useSite();
  let child: ChildProcess | undefined;
  afterEach(() => void child?.kill('SIGKILL'));

  it('reports updates, also those made while it or the server was down', async () => {
    let api = await held.site.start('gateway');
    const positionFile = path.join(held.site.folder, 'position');
    const position = () => readFileSync(positionFile, 'utf8');
    let output = '';
    const start = () => {
      const env = { ANNAL_URL: api.url, ANNAL_TOKEN: api.as('viewer').token };
      child = spawn(process.execPath, [SUBSCRIBER, positionFile], { env });
      child.stdout?.on('data', (chunk) => (output += chunk));
      return child;
    };

    const first = start();
    const opening = await eventually(position);
    await api.create(await echoes(), { name: 'hello' });
    bodyOf(await api.patch('hello', { description: 'b', change_reason: 'two\nlines' }));
    await eventually(() => expect(position()).not.toBe(opening));
    first.kill();
    await once(first, 'close');
    bodyOf(await api.rollback('hello', 1));
    start();
    await eventually(() => expect(output).toContain('v3'));
    await api.process.kill();
    api = await held.site.start('gateway', { ANNAL_PORT: new URL(api.url).port });
    bodyOf(await api.patch('hello', { enabled: false }));

    await eventually(() =>
      expect(output.trim().split('\n')).toEqual([
        'hello v2: update by "ops-1", reason "two\\nlines"',
        'hello v3: rollback by "ops-1", reason "rollback to v1"',
        'hello v4: status_change by "ops-1", reason null',
      ]),
    );
  });
});
