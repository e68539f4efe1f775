import path from 'node:path';
import { BuildError } from '#platform/toolchain';
import { findSourceSection } from '#sandbox/domain';
import { utf16 } from '../cli/cli';
import { outputOf, programOf, useSandbox } from '../sandbox/guests';
import { buildFiles, type Files, requestFor, ROOT, wasmOf } from './functions';

const { sandbox } = useSandbox();

const PROJECT = {
  'src/index.ts': `import shout from 'shouter';
import { greeting } from '../shared/words';
import data from './data.json';
export default async () => new Response(shout(\`\${greeting}
\${data.name}\`) + (await import('./lazy')).mark);
`,
  'src/lazy.ts': "export const mark = '!';\n",
  'src/data.json': '{\n"name": "é"\n}\n',
  'shared/words.ts': "export const greeting: string = 'hello';\n",
};
const shouter = (at: string) => ({
  [`${at}node_modules/shouter/index.js`]: 'module.exports = (text) => text.toUpperCase();',
});
const within = (folder: string, files: Files) =>
  Object.fromEntries(Object.entries(files).map(([name, text]) => [`${folder}/${name}`, text]));

async function call(wasm: Buffer, environment = {}) {
  const output = outputOf(await sandbox.run(programOf(wasm, { environment }), requestFor('/'))).toString();
  return output.slice(output.indexOf('\n\n') + 2);
}

async function problemsOf(files: Files) {
  const error = await buildFiles(files).catch((thrown: unknown) => thrown);
  expect(error).toBeInstanceOf(BuildError);
  return (error as BuildError).problems
    .map(
      ({ message, place, fix }) =>
        `${place ? `${path.basename(place.file)}:${place.line}:${place.column} ` : ''}${message} ${fix ?? ''}`,
    )
    .join('\n');
}

describe('a build', () => {
  let wasm: Buffer;
  beforeAll(async () => void ({ wasm } = await buildFiles({ ...PROJECT, ...shouter('') })));

  it("runs, and holds the user's own files but no package's and no path of this machine", async () => {
    expect(await call(wasm)).toBe('HELLO\nÉ!');
    expect(JSON.parse(Buffer.from(findSourceSection(wasm)!).toString())).toEqual({ files: PROJECT });
    for (const text of ['annal-source-', ROOT]) expect(wasm.includes(text)).toBe(false);
    expect(wasm.includes('Mbed TLS Contributors')).toBe(true);
  });

  it('gives the same bytes in any folder, wherever the packages are', async () => {
    const moved = await buildFiles({ ...within('a b/é %20', PROJECT), ...shouter('a b/') });
    expect(moved.wasm.equals(wasm)).toBe(true);
    const [first, second] = await Promise.all(
      ['one', 'two'].map((folder) =>
        buildFiles({ [`${folder}/index.ts`]: 'export default () => new Response();' }),
      ),
    );
    expect(first!.wasm.equals(second!.wasm)).toBe(true);
  });

  it.each([
    ['UTF-16 and CRLF', utf16],
    ['a byte-order mark', (text: string) => `\ufeff${text}`],
  ])('gives the same bytes from files with %s', async (_name, save) => {
    const saved = Object.fromEntries(Object.entries(PROJECT).map(([name, text]) => [name, save(text)]));
    expect((await buildFiles({ ...saved, ...shouter('') })).wasm.equals(wasm)).toBe(true);
  });
});

it('functions that take turns on one instance see nothing of each other', async () => {
  const source = (word: string) =>
    `let calls = 0; export default (_request, env) => new Response(['${word}', ++calls, env.WORD, globalThis.left, (globalThis.left = 'x'.repeat(300_000)).length].join());`;
  const binaries = await Promise.all(
    ['one', 'two'].map(async (word) => ({ word, wasm: await wasmOf(source(word)) })),
  );
  for (let round = 0; round < 4; round++) {
    for (const { word, wasm } of binaries)
      expect(await call(wasm, { WORD: word })).toBe(`${word},1,${word},,300000`);
  }
});

describe('code that needs a call as it loads', () => {
  it.each([
    ['reads a variable', 'process.env.WORD'],
    ['reads the clock', 'Date.now() + performance.now()'],
    ['takes a random number', 'Math.random()'],
    ['takes a random number', 'crypto.randomUUID()'],
  ])('%s (%s) anew in each call, and the build names the line', async (need, expression) => {
    process.env.WORD = 'of the builder';
    const { wasm, warnings } = await buildFiles({
      'main.ts': `// A comment.\nconst value = ${expression};\nexport default () => new Response(String(value));`,
    });
    expect(warnings).toMatchObject([{ message: expect.stringContaining(need), place: { line: 2 } }]);
    expect(wasm.includes(process.env.WORD)).toBe(false);
    expect(await call(wasm, { WORD: 'first' })).not.toBe(await call(wasm, { WORD: 'second' }));
  });

  it('leaves earlier modules loaded, and copes with modules that import each other', async () => {
    const { wasm, logs } = await buildFiles({
      'main.ts': "import './early'; import { word } from './b'; export default () => new Response(word());",
      'early.ts': "console.log('early');",
      'a.ts': "import { value } from './b'; console.log('a'); export const word = () => value;",
      'b.ts': "export { word } from './a'; import 'old'; export const value = process.env.WORD;",
      'node_modules/old/index.js': 'module.exports = 1;',
    });
    expect(logs).toEqual(['early']);
    expect(await call(wasm, { WORD: 'late' })).toBe('late');
  });

  it('makes no request while it is built', async () => {
    const { warnings } = await buildFiles({
      'main.ts': "const reply = await fetch('http://127.0.0.1:9/'); export default () => reply;",
    });
    expect(warnings).toMatchObject([{ message: expect.stringContaining('makes a request') }]);
  });
});

describe('a refusal says where, and what to do', () => {
  const main = (source: string) => ({ 'main.ts': `\n${source}\nexport default () => new Response();` });

  it.each<[Files, RegExp]>([
    [main('const é = 1 +;'), /^main.ts:2:14 Unexpected ";"/],
    [main("import '@scope/gone/deep';"), /^main.ts:2:8 Cannot find .* npm install @scope\/gone$/],
    [main("import './gone';"), /^main.ts:2:8 There is no file/],
    [main("import 'node:fs/promises';"), /^main.ts:2:8 .*cannot work in a function.*env\.KV/],
    [main("import 'crypto';"), /^main.ts:2:8 .*crypto\.subtle/],
    [
      { ...main("import 'db';"), 'node_modules/db/index.js': "require('net');" },
      /^index.js:1:9 .*The package db needs it/,
    ],
    [main('const a = null as any;\na.b;'), /throws TypeError: .*\n {4}at main.ts:3:/],
    [main('/(/.test("");'), /^main.ts:2:\d+ SyntaxError/],
    [main('await new Promise(() => {});'), /nothing will settle/],
    [{ 'main.ts': 'export const a = 1;' }, /no default export/],
    [{ 'main.ts': 'export default { handle() {} };' }, /one of the methods fetch, scheduled/],
    [{ 'main.ts': Buffer.from('// é', 'latin1') }, /not UTF-8/],
  ])('%j', async (files, expected) => {
    expect(await problemsOf(files)).toMatch(expected);
  });

  it('stops an endless loop at the top level', async () => {
    expect(await problemsOf(main('for (;;);'))).toMatch(/still running after 10 s/);
  });
});
