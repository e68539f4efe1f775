import { existsSync, type FSWatcher, watch } from 'node:fs';
import path from 'node:path';
import { isSourceFile } from '../input/function-file';

/** An editor's save is often several writes. */
const SETTLE_MS = 50;

/** Watches the files' folders, since many editors save by replacing the file. */
export class FileWatcher {
  private readonly files = new Set<string>();
  private readonly folders = new Map<string, FSWatcher>();
  private timer?: NodeJS.Timeout;

  constructor(private readonly onChange: () => void) {}

  add(files: string[]): void {
    for (const file of files) {
      this.files.add(file);
      const folder = path.dirname(file);
      if (this.folders.has(folder) || !existsSync(folder)) continue;
      const watcher = watch(folder, (_event, name) => this.notice(path.join(folder, name ?? '')));
      this.folders.set(
        folder,
        watcher.on('error', () => this.folders.delete(folder)),
      );
    }
  }

  /** A new source file or an installed package may be what a failed build lacked. */
  private notice(file: string): void {
    if (!this.files.has(file) && !isSourceFile(file) && !/(package(-lock)?|tsconfig)\.json$/.test(file))
      return;
    clearTimeout(this.timer);
    this.timer = setTimeout(this.onChange, SETTLE_MS);
  }
}
