const { createHash } = require('node:crypto');
const { readdirSync, readFileSync, statSync } = require('node:fs');
const path = require('node:path');

const ROOT = path.join(__dirname, '..');
const NOT_SOURCE = /^(node_modules|target|dist|__pycache__|\.venv)$|\.(wasm|md|spec\.tsx?)$/;

function sourceFiles(entry) {
  const stats = statSync(path.join(ROOT, entry), { throwIfNoEntry: false });
  if (!stats?.isDirectory()) return stats ? [entry] : [];
  return readdirSync(path.join(ROOT, entry))
    .filter((name) => !NOT_SOURCE.test(name))
    .sort()
    .flatMap((name) => sourceFiles(`${entry}/${name}`));
}

/** A hash of `salt` and of the source files at or under `entries`, which are relative to the repository. */
function fingerprint(entries, salt = '') {
  const hash = createHash('sha256').update(salt);
  for (const file of entries.flatMap(sourceFiles)) {
    hash.update(`\0${file}\0`).update(readFileSync(path.join(ROOT, file)));
  }
  return hash.digest('hex').slice(0, 16);
}

module.exports = { ROOT, fingerprint };
