import { type ChildProcess, execFile, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { promisify } from 'node:util';
import { eventually } from '../support/eventually';
import { BUILD_LIMIT_MS } from '../support/examples';
import { describeUnless } from '../support/needs';

const ROOT = path.join(__dirname, '../..');
const NOT_COPIED = /(^|\/)(node_modules|target|\.git|\.annal|\.cache)$/;
const SQLITE = 'node_modules/better-sqlite3';
const ADDON = `${SQLITE}/build/Release/better_sqlite3.node`;

// What `npm test` sets describes the checkout, and NODE_PATH could supply a dependency that the package forgot.
const env = Object.fromEntries(
  Object.entries(process.env).filter(
    ([name]) => !/^(ANNAL_|NODE_PATH$|FORCE_COLOR$|npm_(?!config_(registry|cache)$))/.test(name),
  ),
);

const run = async (cwd: string, program: string, ...args: string[]) =>
  (await promisify(execFile)(program, args, { cwd, env })).stdout;

const versionOf = (folder: string) =>
  JSON.parse(readFileSync(path.join(folder, 'package.json'), 'utf8')).version;

function missingRegistry() {
  const args = [
    'view',
    'commander',
    'name',
    '--prefer-offline',
    '--fetch-retries=0',
    '--fetch-timeout=20000',
  ];
  return spawnSync('npm', args, { env }).status === 0 ? undefined : 'npm cannot reach its registry';
}

describeUnless(missingRegistry(), 'the packed package, installed outside the checkout', () => {
  let scratch: string;
  let server: ChildProcess | undefined;
  let url: string;
  let packed: string[];
  const inScratch = (...parts: string[]) => path.join(scratch, ...parts);
  const installed = (...parts: string[]) => inScratch('prefix/lib/node_modules/annal', ...parts);
  const annal = (...args: string[]) => run(inScratch('home'), inScratch('prefix/bin/annal'), ...args);

  /** Packing builds, so it is done in a copy: other suites are running from this checkout's dist/. */
  async function pack() {
    const copy = inScratch('checkout');
    cpSync(ROOT, copy, { recursive: true, filter: (file) => !NOT_COPIED.test(path.relative(ROOT, file)) });
    symlinkSync(path.join(ROOT, 'node_modules'), path.join(copy, 'node_modules'));
    await run(copy, 'npm', 'pack', '--pack-destination', scratch);
    rmSync(copy, { recursive: true });
    return inScratch(`annal-${versionOf(ROOT)}.tgz`);
  }

  /** Install scripts are skipped, since compiling SQLite takes minutes: the checkout's build of the same release is copied in. */
  async function install(tarball: string) {
    const options = ['--ignore-scripts', '--prefer-offline', '--no-audit', '--no-fund'];
    await run(scratch, 'npm', 'install', '--global', '--prefix', inScratch('prefix'), ...options, tarball);
    if (versionOf(installed(SQLITE)) === versionOf(path.join(ROOT, SQLITE)))
      cpSync(path.join(ROOT, ADDON), installed(ADDON));
    else await run(installed(SQLITE), 'npm', 'run', 'install');
  }

  beforeAll(async () => {
    scratch = mkdtempSync(path.join(tmpdir(), 'annal-package-'));
    const tarball = await pack();
    packed = (await run(scratch, 'tar', '-tzf', tarball)).trimEnd().split('\n');
    await install(tarball);

    mkdirSync(inScratch('home'));
    server = spawn(inScratch('prefix/bin/annal'), ['serve'], {
      cwd: inScratch('home'),
      env: { ...env, ANNAL_PORT: '0' },
    });
    let output = '';
    for (const stream of [server.stdout, server.stderr]) stream?.on('data', (chunk) => (output += chunk));
    await eventually(() => expect(output).toMatch(/listening at \S+\n/));
    url = /listening at (\S+)/.exec(output)![1]!;
  }, BUILD_LIMIT_MS);

  afterAll(async () => {
    if (server?.kill()) await once(server, 'close');
    rmSync(scratch, { recursive: true, force: true });
  });

  it('runs the quick start', async () => {
    const greeting = () => annal('invoke', 'hello', '--data', '{"name":"world"}');
    await annal('deploy', installed('examples/hello/hello.wasm'));
    expect(await greeting()).toContain('Hello, world!');
    await annal('deploy', installed('examples/hello/hello-v2.wasm'), '--name', 'hello');
    expect(await greeting()).toContain('Bonjour, world!');
    expect(await annal('history', 'hello')).toMatch(/^v2 +update /m);
    expect(await annal('diff', 'hello', '1', '2')).toContain('/wasm_hash');
    await annal('rollback', 'hello', '1');
    expect(await greeting()).toContain('Hello, world!');
  });

  it('deploys TypeScript, and ships the types for it', async () => {
    await annal('deploy', installed('examples/greet/greet.ts'));
    expect(await annal('invoke', 'greet', '--data', '{"name":"world"}')).toContain('Hello, world!');
    expect(await annal('source', 'greet')).toContain('satisfies Handler');
    expect(packed).toContain('package/types/index.d.ts');
  });

  it('serves the dashboard, with the files that its page names', async () => {
    const page = await fetch(url);
    expect([page.status, page.headers.get('content-type')]).toEqual([
      200,
      expect.stringContaining('text/html'),
    ]);
    const assets = (await page.text()).match(/(?<=(?:src|href)=")[^":]+\.(?:js|css)(?=")/g) ?? [];
    expect(assets).toContainEqual(expect.stringMatching(/\.js$/));
    for (const asset of assets) {
      const { status, headers } = await fetch(new URL(asset, url));
      expect([status, headers.get('content-type')]).toEqual([200, expect.stringMatching(/javascript|css/)]);
    }
  });

  it.each([
    ['typescript', 'annal.d.ts'],
    ['assemblyscript', 'package.json'],
    ['go', 'main.go'],
    ['rust', 'src/main.rs'],
  ])('has the template for %s', async (language, file) => {
    await annal('init', language, '--language', language);
    expect(
      [file, '.gitignore', 'annal.yaml', 'annal.schema.json'].filter(
        (name) => !existsSync(inScratch('home', language, name)),
      ),
    ).toEqual([]);
  });

  it('holds no tests, keys or build leftovers', () => {
    expect(packed).toContain('package/bin/annal.js');
    expect(
      packed.filter((file) => /\.spec\.|\.key$|\.tsbuildinfo$|\/(test|target|node_modules)\//.test(file)),
    ).toEqual([]);
  });
});
