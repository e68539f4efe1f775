import { readFileSync } from 'node:fs';
import { median } from './rounds.mjs';

/** A process's resident memory in MB, now and at its peak. Linux only. */
export function resident(pid) {
  const status = readFileSync(`/proc/${pid}/status`, 'utf8');
  const megabytes = (field) => (Number(new RegExp(`${field}:\\s+(\\d+)`).exec(status)[1]) * 1024) / 1e6;
  return { now: megabytes('VmRSS'), peak: megabytes('VmHWM') };
}

function cpuMsIn(statFile) {
  const fields = readFileSync(statFile, 'utf8').split(') ').at(-1).split(' ');
  return (Number(fields[11]) + Number(fields[12])) * 10;
}

/** The CPU time that all of a process's threads have used, in milliseconds. Linux only. */
export const cpuMs = (pid) => cpuMsIn(`/proc/${pid}/stat`);

/** The same for its first thread alone, which in Annal serves HTTP. */
export const mainThreadCpuMs = (pid) => cpuMsIn(`/proc/${pid}/task/${pid}/stat`);

/** How long `work` takes, in milliseconds. */
export async function timed(work) {
  const began = performance.now();
  await work();
  return performance.now() - began;
}

export async function medianTime(runs, work) {
  const times = [];
  for (let run = 0; run < runs; run++) times.push(await timed(() => work(run)));
  return median(times);
}

/** Calls `work` with each index below `count`, `width` at a time. */
export async function inParallel(count, width, work) {
  let next = 0;
  const lane = async () => {
    while (next < count) await work(next++);
  };
  await Promise.all(Array.from({ length: width }, lane));
}
