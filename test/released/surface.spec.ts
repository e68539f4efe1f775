import path from 'node:path';
import { findBreaks } from './compare.cjs';
import { PARTS, readReleased } from './data.cjs';
import { readSurface } from './read-surface.cjs';

describe('the released surface', () => {
  let present: Awaited<ReturnType<typeof readSurface>>;
  beforeAll(async () => {
    present = await readSurface(path.join(__dirname, '../..'));
  });

  it.each(PARTS)('has lost nothing of its %s', (part) => {
    const released = readReleased(part);
    expect(released).not.toEqual({});
    expect(findBreaks(released, present[part])).toEqual([]);
  });
});
