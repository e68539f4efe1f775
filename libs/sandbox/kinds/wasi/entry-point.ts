import type { EntryPoints } from '../../binary/controls';
import { ExternalKind } from '../../binary/encode';
import { type Layout, quote, signatureOf } from '../../binary/layout';
import { InvalidModuleError } from '../../types';

const TOOLCHAIN_EXPORT =
  /^(_start|_initialize|__.*|(m|c|re)alloc|free|hs_.*|asyncify_.*|cabi_.*|canonical_abi_.*|_?emscripten_.*|stack(Save|Restore|Alloc)|go_scheduler|resume|wizer\..*)$/;
const CALLABLE = ['() -> ()', '() -> (i32)'];

/**
 * The entry point is the first of: the configured name, `handler`, `handle`, what `chooseExport` picks from the
 * guest's own callable exports, and `_start`.
 */
export function findEntryPoints(
  layout: Layout,

  configured: string | undefined,
  chooseExport?: (candidates: string[]) => string | undefined,
): EntryPoints {
  const functions = new Map(
    layout.exports
      .filter(({ kind }) => kind === ExternalKind.function)
      .map(({ name, index }) => [name, index]),
  );
  const signature = (index: number): string => signatureOf(layout.types[layout.functions[index] ?? -1]);
  const candidates = [...functions]
    .filter(([name, index]) => !TOOLCHAIN_EXPORT.test(name) && CALLABLE.includes(signature(index)))
    .map(([name]) => name);

  const conventional = ['handler', 'handle'].find((name) => functions.has(name));
  const name = configured ?? conventional ?? chooseExport?.(candidates) ?? '_start';
  const entry = functions.get(name);
  if (entry === undefined) {
    const others = functions.has('_start') ? [...candidates, '_start'] : candidates;
    throw new InvalidModuleError(
      (configured === undefined
        ? 'The module has no entry point: it exports no function "handler", "handle" or "_start". '
        : `The module does not export the entry point ${quote(name)}. `) +
        (others.length > 0 ? chooseFrom(others) : 'Export a function that takes no parameters.'),
    );
  }
  if (!CALLABLE.includes(signature(entry))) {
    throw new InvalidModuleError(
      `The entry point ${quote(name)} has the signature ${signature(entry)}. ` +
        'It must take no parameters, and return nothing or an i32.',
    );
  }

  // A command's _start runs the constructors itself.
  const setUp = functions.has('_initialize') || name === '_start' ? '_initialize' : '__wasm_call_ctors';
  const initialisers = layout.start === undefined ? [] : [layout.start];
  for (const initialiser of [setUp, 'hs_init']) {
    const index = functions.get(initialiser);
    if (index === undefined || initialiser === name) continue;
    const allowed = initialiser === 'hs_init' ? ['(i32, i32) -> ()', '(i32, i32) -> (i32)'] : CALLABLE;
    if (!allowed.includes(signature(index))) {
      throw new InvalidModuleError(
        `The export "${initialiser}" has the signature ${signature(index)}. It must be ${allowed[0]}.`,
      );
    }
    initialisers.push(index);
  }
  return { initialisers, entry };
}

export function chooseFrom(names: string[]): string {
  const more = names.length > 20 ? ` and ${names.length - 20} more` : '';
  return `Set config.entrypoint to one of: ${names.slice(0, 20).map(quote).join(', ')}${more}.`;
}
