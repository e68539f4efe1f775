const BUNDLE = 'function.js';
/** A row has the line and column in the bundle, a file, and the line and column in that. */
const ROW = 5;
const MAX_FRAMES = 10;

let files: string[] = [];
let rows = new Int32Array();

/** Takes the table of libs/platform/toolchain/source-map.ts. */
export function locate(names: string[], table: string): void {
  files = names;
  rows = new Int32Array(Uint8Array.fromBase64(table).buffer);
}

function placeOf(line: number, column: number): string | undefined {
  let [low, high] = [0, rows.length / ROW];
  while (low < high) {
    const middle = (low + high) >> 1;
    const rowLine = rows[middle * ROW] as number;
    if (rowLine < line || (rowLine === line && (rows[middle * ROW + 1] as number) <= column))
      low = middle + 1;
    else high = middle;
  }
  const at = (low - 1) * ROW;
  const file = files[rows[at + 2] ?? -1];
  return file && rows[at + 3] ? `${file}:${rows[at + 3]}:${rows[at + 4]}` : file;
}

const inBundle = (site: CallSite): boolean => site.getFileName() === BUNDLE;

/** As V8 writes it, which libraries expect, and with the places in the user's own files. */
export function formatStack(error: Error, sites: CallSite[]): string {
  let text = `${error.name}: ${error.message}`;
  let frames = 0;
  for (const site of sites) {
    const place = inBundle(site) && placeOf(site.getLineNumber(), site.getColumnNumber());
    // The user's own frames are kept however deep in a library the error began.
    if (!place || (++frames > MAX_FRAMES && !/:\d+$/.test(place))) continue;
    const name = site.getFunctionName();
    text += name && name !== '<anonymous>' ? `\n    at ${name} (${place})` : `\n    at ${place}`;
  }
  return text;
}

/** For the builder: the running code's positions in the bundle, innermost first. The machine is not used again. */
export function currentPositions(): string {
  Error.stackTraceLimit = 64;
  Error.prepareStackTrace = (_error, sites): string =>
    JSON.stringify(sites.filter(inBundle).map((site) => [site.getLineNumber(), site.getColumnNumber()]));
  return String(new Error().stack);
}
