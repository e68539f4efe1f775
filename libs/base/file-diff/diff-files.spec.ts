import { applyPatch } from 'diff';
import fc from 'fast-check';
import { clipLine, diffFiles, linesOf } from '.';

const AMPLE_MS = 60_000;
const numbered = (count: number, word = 'line') =>
  Array.from({ length: count }, (_, index) => `${word} ${index}\n`).join('');

const summary = (older: Record<string, string>, newer: Record<string, string>, limitMs = AMPLE_MS) =>
  diffFiles(older, newer, limitMs).map(({ from, to, hunks, remark }) => [
    from?.path,
    to?.path,
    remark ?? hunks.map(({ heading }) => heading).join(),
  ]);

it('gives hunks that turn one text into the other, with the right line numbers', () => {
  const lines = fc.array(fc.constantFrom('a', 'b', 'c', '', '-a', '@@'), { maxLength: 40, size: 'max' });
  const textOf = (list: string[]) => list.map((line) => `${line}\n`).join('');
  fc.assert(
    fc.property(lines, lines, (older, newer) => {
      const hunks = diffFiles({ f: textOf(older) }, { f: textOf(newer) }, AMPLE_MS)[0]?.hunks ?? [];
      const patch = hunks.flatMap(({ heading, lines }) => [
        heading,
        ...lines.map(({ sign, text }) => sign + text),
      ]);
      expect(applyPatch(textOf(older), textOf(['--- f', '+++ f', ...patch]))).toBe(textOf(newer));
      for (const { sign, text, oldNumber = 0, newNumber = 0 } of hunks.flatMap(({ lines }) => lines)) {
        expect(older[oldNumber - 1]).toBe(sign === '+' ? undefined : text);
        expect(newer[newNumber - 1]).toBe(sign === '-' ? undefined : text);
      }
    }),
  );
});

it('tells added, removed, renamed and edited files apart', () => {
  const older = { same: 's', gone: 'g\n', moved: 'm\n', 'main.js': numbered(10) };
  const newer = { same: 's', empty: '', new: 'n\n', there: 'm\n', 'main.ts': numbered(11) };
  expect(summary(older, newer)).toEqual([
    [undefined, 'empty', 'The file is empty.'],
    ['gone', undefined, '@@ -1,1 +0,0 @@'],
    ['main.js', 'main.ts', '@@ -8,3 +8,4 @@'],
    [undefined, 'new', '@@ -0,0 +1,1 @@'],
    ['moved', 'there', 'Its text is the same.'],
  ]);
});

it('takes any path as a label', () => {
  expect(summary({}, JSON.parse('{"__proto__": "a", "constructor": "b"}'))).toEqual([
    [undefined, '__proto__', '@@ -0,0 +1,1 @@'],
    [undefined, 'constructor', '@@ -0,0 +1,1 @@'],
  ]);
});

it('does not count line ends or a byte-order mark as changed lines', () => {
  expect(summary({ f: 'a\nb\n' }, { f: '\ufeffa\r\nb' })).toEqual([
    ['f', 'f', 'Only its line ends or byte-order mark changed.'],
  ]);
  const [diff] = diffFiles({ f: 'a\nb\n' }, { f: 'a\r\nc\r\n' }, AMPLE_MS);
  expect(diff?.hunks[0]?.lines.map(({ sign, text }) => sign + text)).toEqual([' a', '-b', '+c']);
});

it('gives up on a file that would take too long', () => {
  expect(summary({ f: numbered(50_000, 'old') }, { f: numbered(50_000, 'new') }, 200)).toEqual([
    ['f', 'f', 'Not compared: it would take too long.'],
  ]);
});

it('passes over a file with too many lines, and still compares the others', () => {
  expect(summary({}, { a: '\n'.repeat(4_000_000), b: numbered(150_000) })).toEqual([
    [undefined, 'a', 'Not compared: there are too many lines.'],
    [undefined, 'b', '@@ -0,0 +1,150000 @@'],
  ]);
});

it('takes the first lines of a text, and cuts a long line between characters', () => {
  expect([linesOf('a\r\n\nb', 9), linesOf('a\nb\nc\n', 2), linesOf('', 2)]).toEqual([
    ['a', '', 'b'],
    ['a', 'b'],
    [],
  ]);
  expect(clipLine(`${'x'.repeat(1999)}😀`)).toEqual({
    shown: 'x'.repeat(1999),
    remark: ' … cut from 2,001 characters',
  });
});
