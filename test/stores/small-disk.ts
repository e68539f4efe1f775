import { execFileSync, spawnSync } from 'node:child_process';
import { mkdtempSync, rmdirSync, rmSync, statfsSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';

/** A real file system of 16 MiB. */
export function mountSmallDisk() {
  const folder = mkdtempSync(path.join(tmpdir(), 'annal-disk-'));
  const filler = path.join(folder, 'filler');
  const { status, stderr, error } = spawnSync('mount', ['-t', 'tmpfs', '-o', 'size=16m', 'tmpfs', folder]);
  if (status !== 0) {
    rmdirSync(folder);
    throw new Error(`a tmpfs cannot be mounted here: ${error?.message ?? stderr.toString().trim()}`);
  }
  return {
    folder,
    fill() {
      const { bfree, bsize } = statfsSync(folder);
      writeFileSync(filler, Buffer.alloc(bfree * bsize), { flag: 'a' });
    },
    makeRoom: () => rmSync(filler),
    unmount() {
      execFileSync('umount', [folder]);
      rmdirSync(folder);
    },
  };
}

export function missingSmallDisk(): string | undefined {
  try {
    mountSmallDisk().unmount();
    return undefined;
  } catch (error) {
    return (error as Error).message;
  }
}
