import { parseSize } from './size';

it.each([
  ['536870912', 2 ** 29],
  ['512MiB', 2 ** 29],
  ['512Mi', 2 ** 29],
  ['512m', 2 ** 29],
  ['1.5 GB', 1.5e9],
  ['half', undefined],
  ['-1', undefined],
  ['1ib', undefined],
])('reads %s as %s', (text, bytes) => expect(parseSize(text)).toBe(bytes));
