import { spawnSync } from 'node:child_process';
import { renameSync, writeFileSync } from 'node:fs';
import path from 'node:path';

/** The `faketime` command knows where its library is. */
const { stdout } = spawnSync('faketime', ['-m', 'now', 'printenv', 'LD_PRELOAD'], { encoding: 'utf8' });
const LIBRARY = stdout?.trim();

export const missingFaketime = LIBRARY ? undefined : 'faketime is not installed';

/** A wall clock that can be set while processes started with `env` run. Timers keep their pace, as on a real machine. */
export function fakedClock(folder: string) {
  const file = path.join(folder, 'clock');
  const setAhead = (seconds: number) => {
    writeFileSync(`${file}.next`, seconds < 0 ? `${seconds}` : `+${seconds}`);
    renameSync(`${file}.next`, file);
  };
  setAhead(0);
  const env = {
    LD_PRELOAD: LIBRARY,
    FAKETIME_TIMESTAMP_FILE: file,
    FAKETIME_NO_CACHE: '1',
    FAKETIME_DONT_FAKE_MONOTONIC: '1',
  };
  return { env, setAhead };
}
