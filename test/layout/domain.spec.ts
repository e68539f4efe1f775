import { execFileSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import path from 'node:path';

const ROOT = path.join(__dirname, '../..');
const PROBE = `for (const file of process.argv.slice(1)) require(file);
  console.log(Object.keys(require.cache).join('\\n'));`;

/** The packages that a new process has loaded after requiring the built form of these source files. */
function packagesLoadedBy(sources: string[]) {
  const built = sources.map((file) => path.join(ROOT, 'dist', file.replace(/\.ts$/, '.js')));
  const loaded = execFileSync(process.execPath, ['-e', PROBE, ...built], { encoding: 'utf8' });
  return [
    ...new Set([...loaded.matchAll(/.*node_modules\/((?:@[^/]+\/)?[^/]+)/g)].map(([, name]) => name)),
  ].sort();
}

it('loads no framework or driver with the domain/ files', () => {
  const files = ['apps', 'libs']
    .flatMap((top) => readdirSync(path.join(ROOT, top), { recursive: true }).map((file) => `${top}/${file}`))
    .filter((file) => /\/domain\/.*(?<!\.spec)\.ts$/.test(file));
  expect(files).toContain('libs/features/functions/domain/decide.ts');
  expect(packagesLoadedBy(files)).toEqual([
    'croner',
    'diff',
    'fastest-levenshtein',
    'lossless-json',
    'lru-cache',
    'zod',
  ]);
});

it("would notice one: a lib's index loads both", () => {
  expect(packagesLoadedBy(['libs/features/functions/index.ts'])).toEqual(
    expect.arrayContaining(['@nestjs/common', 'better-sqlite3']),
  );
});
