// The released surface on disk: one file for each part, and one line for each item.
const { readFileSync, writeFileSync } = require('node:fs');
const path = require('node:path');
const { findBreaks } = require('./compare.cjs');

const PARTS = ['api', 'cli', 'settings', 'metrics'];
const FOLDER = path.join(__dirname, 'surface');

const fileOf = (part, folder) => path.join(folder, `${part}.jsonl`);

function readReleased(part, folder = FOLDER) {
  const lines = readFileSync(fileOf(part, folder), 'utf8').split('\n').filter(Boolean);
  return Object.fromEntries(lines.map((line) => JSON.parse(line)));
}

/** Adds and widens items, and gives the number of new ones. Writes nothing if one has gone or narrowed. */
function addToReleased(present, folder = FOLDER) {
  const breaks = PARTS.flatMap((part) => findBreaks(readReleased(part, folder), present[part]));
  if (breaks.length > 0)
    throw new Error(`Nothing was recorded. These break a release:\n${breaks.join('\n')}`);
  let added = 0;
  for (const part of PARTS) {
    const released = readReleased(part, folder);
    const items = { ...released, ...present[part] };
    const names = Object.keys(items).sort();
    added += names.length - Object.keys(released).length;
    writeFileSync(
      fileOf(part, folder),
      names.map((name) => `${JSON.stringify([name, items[name]])}\n`).join(''),
    );
  }
  return added;
}

module.exports = { PARTS, addToReleased, readReleased };
