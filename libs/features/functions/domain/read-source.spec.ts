import { readSource } from './read-source';

const withFiles = (count: number) =>
  JSON.stringify({
    files: Object.fromEntries(Array.from({ length: count }, (_, index) => [`${index}.ts`, ''])),
  });

it('keeps every path and text as it is, and nothing beside the files', () => {
  const files = '{"__proto__":"a\\r\\n","../x":"\\u001b[2J"}';
  expect(readSource(Buffer.from(`\ufeff{"files": ${files}, "other": 1}`))?.toString()).toBe(
    `{"files":${files}}`,
  );
  expect(readSource(Buffer.from(withFiles(5000)))?.toString()).toBe(withFiles(5000));
  expect(readSource(Buffer.from(withFiles(0)))).toBeUndefined();
});

it.each([
  ['is not UTF-8', Buffer.from([0x22, 0xff, 0x22])],
  ['it is empty', ''],
  ['is not valid JSON', '{"files": {"a": "cut'],
  ['nested deeper', '['.repeat(1_000_000)],
  ['no "files" object', 'null'],
  ['no "files" object', '{"files": ["a"]}'],
  ['a file that is not text', '{"files": {"__proto__": {"a": "b"}}}'],
  ['a path that is empty', '{"files": {"": "a"}}'],
  ['longer than 1024', `{"files": {"${'a'.repeat(1025)}": "a"}}`],
  ['more than 5000 files', withFiles(5001)],
])('refuses a section with "%s"', (cause, section) => {
  expect(() => readSource(Buffer.from(section))).toThrow(cause);
});
