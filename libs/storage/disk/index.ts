import { statfsSync } from 'node:fs';
import type { Diagnosis } from '#base/errors';

/** With less than this, hardly any write fits. */
const LEAST_ROOM_BYTES = 256 * 1024;

export const DISK_FULL: Diagnosis = {
  problem: 'cannot store more: the disk is full. Make room on the disk of ANNAL_DATA_DIR, or raise its quota',
  needsOperator: false,
};

/** Whether the file system of `path` can take `bytes` more. One that does not say is taken to have room. */
export function hasRoom(path: string, bytes = 0): boolean {
  try {
    const { blocks, bavail, bfree, bsize } = statfsSync(path);
    const freeBlocks = process.getuid?.() === 0 ? bfree : bavail;
    return blocks === 0 || freeBlocks * bsize >= bytes + LEAST_ROOM_BYTES;
  } catch {
    return true;
  }
}
