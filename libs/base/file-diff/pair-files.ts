import { linesOf } from './lines';

/** A file that went and one that came are the same file if they share this much of their lines. */
const RENAME_LIKENESS = 0.5;
const SAMPLED_LINES = 2000;

export interface TextFile {
  path: string;
  text: string;
}

/** An added file has no `from`, and a removed one no `to`. */
export interface FilePair {
  from?: TextFile;
  to?: TextFile;
}

const distinctLines = ({ text }: TextFile): Set<string> =>
  new Set(linesOf(text, SAMPLED_LINES).filter(Boolean));

function likeness(one: Set<string>, other: Set<string>): number {
  let shared = 0;
  for (const line of one) if (other.has(line)) shared++;
  return shared / Math.max(1, one.size, other.size);
}

function mostAlike(file: TextFile, candidates: Map<TextFile, Set<string>>): TextFile | undefined {
  const lines = distinctLines(file);
  let best: { candidate: TextFile; score: number } | undefined;
  for (const [candidate, theirs] of candidates) {
    const score = likeness(theirs, lines);
    if (score >= RENAME_LIKENESS && score > (best?.score ?? 0)) best = { candidate, score };
  }
  return best?.candidate;
}

/** The removed file that each added one was renamed from. Past `deadline`, only unchanged ones are found. */
function findRenames(removed: TextFile[], added: TextFile[], deadline: number): Map<TextFile, TextFile> {
  const origins = new Map<TextFile, TextFile>();
  const candidates = new Map(removed.map((file) => [file, distinctLines(file)]));
  const claim = (file: TextFile, origin?: TextFile): void => {
    if (origin && candidates.delete(origin)) origins.set(file, origin);
  };
  const byText = new Map(removed.map((file) => [file.text, file]));
  for (const file of added) claim(file, byText.get(file.text));
  for (const file of added) {
    if (!origins.has(file) && Date.now() < deadline) claim(file, mostAlike(file, candidates));
  }
  return origins;
}

function byPath(files: Record<string, string>): Map<string, TextFile> {
  return new Map(Object.entries(files).map(([path, text]) => [path, { path, text }]));
}

/** The files that differ, in the order of their paths. */
export function pairFiles(
  older: Record<string, string>,
  newer: Record<string, string>,
  deadline: number,
): FilePair[] {
  const [before, after] = [byPath(older), byPath(newer)];
  const removed = [...before.values()].filter(({ path }) => !after.has(path));
  const added = [...after.values()].filter(({ path }) => !before.has(path));
  const origins = findRenames(removed, added, deadline);
  const renamed = new Set(origins.values());
  const pairs: FilePair[] = [
    ...removed.filter((file) => !renamed.has(file)).map((from) => ({ from })),
    ...[...after.values()]
      .filter(({ path, text }) => before.get(path)?.text !== text)
      .map((to) => ({ from: before.get(to.path) ?? origins.get(to), to })),
  ];
  const pathOf = ({ from, to }: FilePair): string => (to ?? from)?.path ?? '';
  return pairs.sort((one, other) => (pathOf(one) < pathOf(other) ? -1 : 1));
}
