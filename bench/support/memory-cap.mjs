import { existsSync, mkdirSync, readFileSync, rmdirSync, writeFileSync } from 'node:fs';
import path from 'node:path';

let made = 0;

function ownGroup() {
  const groups = readFileSync('/proc/self/cgroup', 'utf8');
  const version1 = /^\d+:memory:(.*)$/m.exec(groups)?.[1];
  if (version1)
    return { parent: path.join('/sys/fs/cgroup/memory', version1), limitFile: 'memory.limit_in_bytes' };
  return { parent: path.join('/sys/fs/cgroup', /^0::(.*)$/m.exec(groups)[1]), limitFile: 'memory.max' };
}

/**
 * Makes a control group inside this process's own, as a container runtime would: the kernel kills what outgrows it.
 * Gives `{launcher, remove}`, where `launcher` is the words to put before a command. Throws if that is not allowed here.
 */
export function memoryCap(bytes) {
  const { parent, limitFile } = ownGroup();
  made++;
  const group = path.join(parent, `annal-bench-${process.pid}-${made}`);
  const remove = () => {
    process.off('exit', remove);
    try {
      rmdirSync(group);
    } catch {
      // It is gone already, or a process that was just killed is still in it.
    }
  };
  try {
    mkdirSync(group);
    if (!existsSync(path.join(group, limitFile))) throw new Error('the memory controller is not delegated');
    writeFileSync(path.join(group, limitFile), String(bytes));
  } catch (error) {
    remove();
    throw new Error(
      `Cannot cap memory with a control group (${error.message}). Run as root, or pass --cap 0.`,
      { cause: error },
    );
  }
  process.once('exit', remove);
  return { launcher: ['sh', '-c', 'echo $$ > "$0" && exec "$@"', path.join(group, 'cgroup.procs')], remove };
}
