import path from 'node:path';
import ts from 'typescript';

const ROOT = path.join(__dirname, '..', '..');
const FILE = path.join(ROOT, 'libs', 'platform', 'http', 'sample.controller.ts');

const HEAD = `import { z } from 'zod';
import { pageSchema } from './paging';
import { Reply } from './reply';
import { route } from './route';
import { Serve } from './serve';
const shared = { id: '', tag: '', summary: '', method: 'GET', path: '/', access: 'read' } as const;
const list = route({ ...shared, replies: { 200: pageSchema('things', z.object({ size: z.int() })) } });
const remove = route({ ...shared, replies: { 204: null } });
export class Sample {`.split('\n');

const RIGHT = [
  '@Serve(list) plain() { return { things: [{ size: 1 }], next_cursor: null }; }',
  '@Serve(list) async wrapped() { return new Reply({ things: [], next_cursor: null }); }',
  '@Serve(remove) async empty() {}',
];

const WRONG = [
  "@Serve(list) wrongField() { return { things: [{ size: '1' }], next_cursor: null }; }",
  '@Serve(list) wrongKey() { return { items: [], next_cursor: null }; }',
  '@Serve(list) async missingField() { return new Reply({ things: [] }); }',
  '@Serve(list) async anyObject(): Promise<object> { return {}; }',
  '@Serve(list) async noBody() {}',
  '@Serve(remove) async needlessBody() { return { size: 1 }; }',
];

it("compiles a handler only if its result fits its route's replies", () => {
  const lines = [...HEAD, ...RIGHT, ...WRONG, '}'];
  const { config } = ts.readConfigFile(path.join(ROOT, 'tsconfig.json'), ts.sys.readFile);
  const { options } = ts.convertCompilerOptionsFromJson(config.compilerOptions, ROOT);
  const host = ts.createCompilerHost(options);
  host.readFile = (file) => (file === FILE ? lines.join('\n') : ts.sys.readFile(file));
  const program = ts.createProgram([FILE], options, host);
  const source = program.getSourceFile(FILE)!;
  const refused = program
    .getSemanticDiagnostics(source)
    .map(({ start }) => lines[source.getLineAndCharacterOfPosition(start!).line]);
  expect(refused).toEqual(WRONG);
});
