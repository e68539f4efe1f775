import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { addToReleased, PARTS, readReleased } from './data.cjs';

describe('recording a release', () => {
  const first = { api: {}, cli: {}, settings: { PORT: { maximum: 10 } }, metrics: { calls: {} } };
  let folder: string;
  const recorded = () => Object.fromEntries(PARTS.map((part) => [part, readReleased(part, folder)]));

  beforeEach(() => {
    folder = mkdtempSync(path.join(tmpdir(), 'annal-test-'));
    for (const part of PARTS) writeFileSync(path.join(folder, `${part}.jsonl`), '');
    addToReleased(first, folder);
  });
  afterEach(() => rmSync(folder, { recursive: true }));

  it('adds new items and widens old ones', () => {
    const second = { ...first, settings: { PORT: { maximum: 20 }, HOST: {} } };
    expect(addToReleased(second, folder)).toBe(1);
    expect(recorded()).toEqual(second);
  });

  it.each([
    ['calls: is gone', { metrics: {} }],
    ['PORT: "maximum" was 10, and is now 5', { settings: { PORT: { maximum: 5 } } }],
  ])('writes nothing when %s', (message, change) => {
    expect(() => addToReleased({ ...first, api: { 'GET /new': {} }, ...change }, folder)).toThrow(message);
    expect(recorded()).toEqual(first);
  });
});
