import stringWidth from 'string-width';
import { bodyOf } from '../support/api';
import { eventually } from '../support/eventually';
import { echoes, fails, prints } from '../support/guests';
import { describeUnless } from '../support/needs';
import { missingTerminal, useCli } from './cli';

const ESC = '\u001b';
const HOSTILE = `a${ESC}]0;title\u0007\u009b2J\u202eb\u007fc`;
const SHOWN = 'a\\u001b]0;title\\u0007\\u009b2J\\u202eb\\u007fc';

describeUnless(missingTerminal(), 'output on a terminal', () => {
  const cli = useCli();
  const onTerminal = async (line: string, columns = 300) => (await cli.shell(line, columns)).stdout;

  it('colours a diff there and only there, as NO_COLOR and FORCE_COLOR allow', async () => {
    const name = await cli.api.create(await prints('x'));
    await cli.api.patch(name, { config: { timeout: 3 } });
    const coloured = `${ESC}[31m- 10${ESC}[39m\n${ESC}[32m+ 3${ESC}[39m\n`;
    expect(await onTerminal(`annal diff ${name}`)).toContain(coloured);
    expect(await onTerminal(`NO_COLOR=1 annal diff ${name}`)).toMatch(/^--- v1[^]*\n- 10\n\+ 3\n$/);
    expect((await cli.run(['diff', name], { CI: 'true' })).stdout).not.toContain(ESC);
    expect((await cli.run(['diff', name], { FORCE_COLOR: '1' })).stdout).toContain(coloured);
  });

  it("shows users' control and bidi characters as escapes", async () => {
    const name = await cli.api.create(await fails(HOSTILE), { description: HOSTILE, change_reason: HOSTILE });
    await cli.api.patch(name, { config: { environment: { [HOSTILE]: 'x' } } });
    await cli.api.invoke(name);
    await eventually(async () => expect((await cli.api.read(name)).invocation_count).toBe(1));
    const { id } = bodyOf(
      await cli.api.post('/api/entities', { entity_type: 't', name: HOSTILE, data: HOSTILE }),
      201,
    );
    const echo = await cli.api.create(await echoes());
    cli.file('hostile.txt', HOSTILE);
    const commands = [
      'list',
      'audit',
      `entities get ${id}`,
      `get ${name} --json`,
      `invoke ${echo} -d @hostile.txt`,
      'deploy "$(cat hostile.txt)"',
      '"$(cat hostile.txt)"',
    ];
    for (const command of [
      ...commands,
      ...['get', 'history', 'diff', 'logs', 'invoke'].map((verb) => `${verb} ${name}`),
    ]) {
      const output = await onTerminal(`NO_COLOR=1 annal ${command}`);
      expect({ command, output }).toEqual({ command, output: expect.stringContaining(SHOWN) });
      expect(output.replaceAll('\n', '')).not.toMatch(/[\p{Cc}\u202e]/u);
    }
    expect(JSON.parse(await onTerminal(`annal get ${name} --json`)).description).toBe(HOSTILE);
  });

  it('fits a table to the width, counting wide characters, and cuts nothing in a pipe', async () => {
    const change_reason = '変更の理由'.repeat(30);
    const name = await cli.api.create(await prints('x'), { change_reason });
    const [, row = ''] = (await onTerminal(`NO_COLOR=1 annal history ${name}`, 90)).split('\n');
    expect(row).toMatch(/変更の理由.*…$/);
    expect([89, 90]).toContain(stringWidth(row));
    expect(await cli.ok('history', name)).toContain(change_reason);
  });

  it('keeps binary output off the screen', async () => {
    const name = await cli.api.create(await echoes());
    cli.file('in.bin', Buffer.from([0xff, 0xfe, 0x00]));
    expect(await onTerminal(`annal invoke ${name} -d @in.bin`)).toContain('3 bytes of binary data');
  });
});
