import { parse } from 'dotenv';
import fc from 'fast-check';
import { parseEnvFile } from './env-file';

const read = (text: string, warn = jest.fn()) => Object.fromEntries(parseEnvFile(text, '.env', warn));
const name = fc.stringMatching(/^[A-Z][A-Z0-9_]{0,8}$/);

describe('parseEnvFile', () => {
  it.each([
    ['A=1\r\nB=2\rC=3', { A: '1', B: '2', C: '3' }],
    ['  export A = one two \n\n\t# note\nexport=1', { A: 'one two', export: '1' }],
    ['A=\nB=""\nC= # none', { A: '', B: '', C: '' }],
    ['A=pass#word # note\nB=#fff', { A: 'pass#word', B: '#fff' }],
    ['A="x # y" # note\nB=\'$HOME\\n\'\nC=$HOME', { A: 'x # y', B: '$HOME\\n', C: '$HOME' }],
    ['A="say \\"hi\\"\\n\\\\ \\d"', { A: 'say "hi"\n\\ \\d' }],
    ['KEY="one\r\n\r\ntwo"\r\nB=x==', { KEY: 'one\n\ntwo', B: 'x==' }],
    ['A=1\nA=2', { A: '2' }],
    ['\ufeffA=1\n\ufeffB=2', { A: '1', B: '2' }],
  ])('reads %j', (text, variables) => expect(read(text)).toEqual(variables));

  it.each([
    ['A=1\nhunter2\n', 'line 2: expected NAME=value'],
    ['A: hunter2', 'line 1: expected NAME=value'],
    ['=hunter2', 'line 1: expected NAME=value'],
    ['A="1\n2"\n\nB="hunter2\nC=3', 'line 4: the value of B has no closing "'],
    ["A='it's hunter2'", 'line 1: there is text after'],
  ])('refuses %j by its line, without quoting it', (text, problem) => {
    expect(() => read(text)).toThrow(`.env, ${problem}`);
    expect(() => read(text)).not.toThrow('hunter2');
  });

  it('warns of a repeated name and of curly quotes', () => {
    const warn = jest.fn();
    read('A=1\nB=“x”\nA=2', warn);
    expect(warn.mock.calls).toEqual([
      [expect.stringContaining('.env, line 2: the curly quotes')],
      [expect.stringContaining('.env, line 3: A is set a second time')],
    ]);
  });

  it('gives back any value that was quoted and escaped', () => {
    const quoted = (value: string) => `"${value.replace(/["\\]/g, '\\$&').replaceAll('\r', '\\r')}"`;
    fc.assert(
      fc.property(fc.dictionary(name, fc.string({ unit: 'binary-ascii' })), (variables) => {
        const lines = Object.entries(variables).map(([key, value]) => `${key}=${quoted(value)}`);
        expect(read(lines.join('\r\n'))).toEqual({ ...variables });
      }),
    );
  });

  it('agrees with the dotenv package on ordinary files', () => {
    const line = fc
      .tuple(
        fc.constantFrom('', 'export '),
        name,
        fc.constantFrom('', '"', "'", '`'),
        fc.stringMatching(/^[\w =:/$é]*$/),
        fc.constantFrom('', ' # note'),
      )
      .map(([prefix, key, quote, value, comment]) => `${prefix}${key}=${quote}${value}${quote}${comment}\n`);
    fc.assert(
      fc.property(
        fc.array(line),
        (lines) => void expect(read(lines.join(''))).toEqual(parse(lines.join(''))),
      ),
    );
  });
});
