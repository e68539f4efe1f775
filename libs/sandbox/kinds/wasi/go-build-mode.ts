import type { EntryPoints } from '../../binary/controls';
import { ExternalKind, Section } from '../../binary/encode';
import { type Layout, quote } from '../../binary/layout';

/** Go's runtime holds this text, to print when it happens. Stripping a binary does not remove it. */
const GO_COMPLAINT = 'wasmexport function called before runtime initialization';

/** A Go command starts its runtime only in `_start`, so any other entry point traps. */
export function findGoBuildMistake(
  { exports, sections }: Layout,
  { entry }: EntryPoints,
): string | undefined {
  const functions = exports.filter(({ kind }) => kind === ExternalKind.function);
  const start = functions.find(({ name }) => name === '_start');
  const data = sections.get(Section.data);
  if (!start || start.index === entry || !data) return undefined;
  if (!Buffer.from(data.buffer, data.byteOffset, data.length).includes(GO_COMPLAINT)) return undefined;
  const name = functions.find(({ index }) => index === entry)?.name ?? '';
  return (
    `The entry point ${quote(name)} is a //go:wasmexport function, which traps in a module built as a command. ` +
    'Add -buildmode=c-shared to "go build", or set config.entrypoint to "_start" to run main.'
  );
}
