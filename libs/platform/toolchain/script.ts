import path from 'node:path';
import type { Bundle } from './bundle';
import type { SourceMap } from './source-map';

/** The line with which the bundler begins a module that is wrapped in a function. It holds the module's path. */
const WRAPPER = /^ {2}(async )?("(?:[^"\\]|\\.)*")(\(.*\) \{)$/;
/** A line that only loads a CommonJS package. */
const PACKAGE_IMPORT = /^var \w+ = __toESM\(require_\w+\(\)(, 1)?\);$/;

/** A bundle as the engine runs it. Its lines keep their numbers, so the source map still fits. */
export class Script {
  private readonly lines: string[];
  /** The index of each line at which a module's code begins, which is a comment with its path. */
  private readonly starts: { index: number; module: string }[] = [];

  constructor(
    private readonly bundle: Bundle,
    map: SourceMap,
    nameOf: (file: string) => string,
  ) {
    const isModule = (name: string): boolean => Object.hasOwn(bundle.inputs, name);
    this.lines = bundle.code.split('\n').map((line, index, lines) => {
      if (line.startsWith('// ') && isModule(line.slice(3)))
        this.starts.push({ index, module: line.slice(3) });
      const [, prefix = '', quoted, rest] =
        (/= __(commonJS|esm)\(\{$/.test(lines[index - 1] ?? '') && WRAPPER.exec(line)) || [];
      if (!quoted) return line;
      const file = path.resolve(bundle.folder, unquote(quoted));
      return `${prefix}${JSON.stringify(nameOf(file))}${rest}`;
    });
    const { files, rows } = map.tableFor(nameOf);
    const table = Buffer.from(rows.buffer).toString('base64');
    this.lines[0] = `__annal.locate(${JSON.stringify(files)}, "${table}"); __annal.load(async () => {`;
  }

  /** The index of the first line of any module. */
  get beginning(): number {
    return this.starts[0]?.index ?? 1;
  }

  /** With `deferredFrom`, the code from that line's index on is left for each call to run. */
  text(deferredFrom?: number): string {
    if (deferredFrom === undefined) return `${this.lines.join('\n')}});`;
    const before = this.lines[deferredFrom - 1] ?? '';
    const lines = this.lines.with(
      deferredFrom - 1,
      `${before.startsWith('//') ? '' : before} return async () => {`,
    );
    return `${lines.join('\n')}}});`;
  }

  /** The latest place to defer from that covers this line, such that no earlier code refers to later code. */
  splitBefore(line: number): number {
    let split = this.starts.findLast(({ index }) => index < line)?.index ?? this.beginning;
    for (let earlier = this.firstUserOf(split); earlier < split; earlier = this.firstUserOf(split))
      split = earlier;
    return Math.max(split, Math.min(this.afterPackages(split), line - 1));
  }

  /** The index after the lines with which a module begins by loading CommonJS packages. */
  private afterPackages(start: number): number {
    return this.lines.findIndex((text, index) => index > start && !PACKAGE_IMPORT.test(text));
  }

  private onlyLoadsPackages(start: number): boolean {
    return this.lines[this.afterPackages(start)] === '';
  }

  /** Where the first module begins that has code from this index on, or imports such a module however indirectly. */
  private firstUserOf(split: number): number {
    const later = new Set(this.starts.filter(({ index }) => index >= split).map(({ module }) => module));
    for (let size = 0; size < later.size;) {
      size = later.size;
      for (const [module, { imports }] of Object.entries(this.bundle.inputs))
        if (imports.some((imported) => later.has(imported.path))) later.add(module);
    }
    return (
      this.starts.find(({ index, module }) => later.has(module) && !this.onlyLoadsPackages(index))?.index ??
      split
    );
  }
}

/** The bundler writes some characters as \xNN, which JSON lacks. */
function unquote(literal: string): string {
  return JSON.parse(
    literal.replace(/\\(\\|x)/g, (escape, letter) => (letter === 'x' ? '\\u00' : escape)),
  ) as string;
}
