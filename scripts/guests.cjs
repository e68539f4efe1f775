// Builds guests for `npm run build`, the tests and the benchmarks. CommonJS, so that Jest can load it too.
const { exec, spawnSync } = require('node:child_process');
const { copyFileSync, existsSync, renameSync } = require('node:fs');
const path = require('node:path');
const { promisify } = require('node:util');
const { TOOLS, missingTool, toolVariables } = require('./component-tools.cjs');
const { ROOT, fingerprint } = require('./fingerprint.cjs');
const RECIPES = require('./guest-recipes.cjs');
const { withLock } = require('./lock.cjs');

const CACHE = path.join(ROOT, '.cache', 'guests');

function recipeOf(name) {
  if (Object.hasOwn(RECIPES, name)) return RECIPES[name];
  throw new Error(`No guest is named "${name}". There are: ${Object.keys(RECIPES).join(', ')}`);
}

function outputOf(command, ...args) {
  const { status, stdout } = spawnSync(command, args, { encoding: 'utf8' });
  return status === 0 ? stdout.trim() : undefined;
}

function missingRust(target) {
  const libraries = outputOf(process.env.RUSTC ?? 'rustc', '--print', 'target-libdir', '--target', target);
  if (!libraries || !outputOf('cargo', '--version')) return 'Rust is not installed (https://rustup.rs)';
  if (existsSync(libraries) || process.env.CARGO_UNSTABLE_BUILD_STD) return undefined;
  return `Rust lacks a target: run "rustup target add ${target}"`;
}

/** What this machine lacks to build the guest, if anything. */
function missingToolchain(name) {
  const { toolchain, tools = [] } = recipeOf(name);
  const missing = tools.map(missingTool).find(Boolean);
  if (missing || !toolchain) return missing;
  if (toolchain === 'assemblyscript') {
    const installed = existsSync(path.join(ROOT, 'node_modules', 'assemblyscript'));
    return installed ? undefined : 'AssemblyScript is not installed: run "npm ci"';
  }
  if (toolchain === 'go') {
    const canBuild = outputOf('go', 'tool', 'dist', 'list')?.includes('wasip1/wasm');
    return canBuild ? undefined : 'Go 1.21 or later is not installed (https://go.dev/dl)';
  }
  return missingRust(toolchain);
}

/** The path of the guest's binary, built now unless the cache has one for its present source. */
async function guestFile(name, announce = () => {}) {
  const { folder, line, output, sources, tools = [], targetFolder = `${folder}/../target` } = recipeOf(name);
  const pins = tools.flatMap((tool) => TOOLS[tool].pins);
  const cached = path.join(CACHE, `${name}-${fingerprint([...sources, ...pins], line)}.wasm`);
  if (existsSync(cached)) return cached;

  const missing = missingToolchain(name);
  if (missing) throw new Error(`Cannot build ${name}. ${missing}`);
  await withLock(path.join(CACHE, `${name}.lock`), async () => {
    if (existsSync(cached)) return;
    announce(`> ${line} (in ${folder})`);
    const cwd = path.join(ROOT, folder);
    // The recipe says where Cargo's output is, whatever folder the user has chosen for other projects.
    const env = { ...process.env, ...toolVariables(tools), CARGO_TARGET_DIR: path.join(ROOT, targetFolder) };
    await promisify(exec)(line.replaceAll('\n', ' && '), { cwd, env });
    copyFileSync(path.join(cwd, output), `${cached}.part`);
    renameSync(`${cached}.part`, cached);
  });
  return cached;
}

module.exports = { RECIPES, guestFile, missingToolchain };
