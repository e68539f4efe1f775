import { structuredPatch, type StructuredPatchHunk } from 'diff';
import { linesOf, normalised } from './lines';
import { type FilePair, pairFiles } from './pair-files';

const CONTEXT_LINES = 3;
/** In all the files that differ, on both sides. The time limit cannot stop the splitting or the printing of lines. */
const MAX_LINES = 200_000;

export interface DiffLine {
  sign: ' ' | '-' | '+';
  text: string;
  /** From 1, on each side that has the line. */
  oldNumber?: number;
  newNumber?: number;
}

export interface Hunk {
  /** As in a unified diff: `@@ -1,4 +1,5 @@`. */
  heading: string;
  lines: DiffLine[];
}

export interface FileDiff extends FilePair {
  hunks: Hunk[];
  /** Why there are no hunks. */
  remark?: string;
}

function toHunk({ oldStart, oldLines, newStart, newLines, lines }: StructuredPatchHunk): Hunk {
  // An empty range is named by the line before it.
  const range = (start: number, count: number): string => `${count === 0 ? start - 1 : start},${count}`;
  let [oldNumber, newNumber] = [oldStart, newStart];
  return {
    heading: `@@ -${range(oldStart, oldLines)} +${range(newStart, newLines)} @@`,
    lines: lines.map((line) => {
      const sign = line.charAt(0) as DiffLine['sign'];
      return {
        sign,
        text: line.slice(1),
        oldNumber: sign === '+' ? undefined : oldNumber++,
        newNumber: sign === '-' ? undefined : newNumber++,
      };
    }),
  };
}

function whyNoLines({ from, to }: FilePair): string {
  if (!from || !to) return 'The file is empty.';
  return from.text === to.text ? 'Its text is the same.' : 'Only its line ends or byte-order mark changed.';
}

function diffPair(pair: FilePair, timeout: number): FileDiff {
  const [older, newer] = [normalised(pair.from?.text ?? ''), normalised(pair.to?.text ?? '')];
  if (older === newer) return { ...pair, hunks: [], remark: whyNoLines(pair) };
  const patch =
    timeout > 0 && structuredPatch('', '', older, newer, '', '', { context: CONTEXT_LINES, timeout });
  if (!patch) return { ...pair, hunks: [], remark: 'Not compared: it would take too long.' };
  return { ...pair, hunks: patch.hunks.map(toHunk) };
}

/** The changed lines of two sets of files, by path. It takes about `limitMs` at most, and marks the files that it gave up on. */
export function diffFiles(
  older: Record<string, string>,
  newer: Record<string, string>,
  limitMs: number,
): FileDiff[] {
  const deadline = Date.now() + limitMs;
  const diffs: FileDiff[] = [];
  let linesLeft = MAX_LINES;
  for (const pair of pairFiles(older, newer, deadline - limitMs / 2)) {
    const count = (text = ''): number => linesOf(text, linesLeft + 1).length;
    const lines = pair.from?.text === pair.to?.text ? 0 : count(pair.from?.text) + count(pair.to?.text);
    if (lines > linesLeft) {
      diffs.push({ ...pair, hunks: [], remark: 'Not compared: there are too many lines.' });
      continue;
    }
    linesLeft -= lines;
    // Half of what is left, so that one hard file leaves time for the others.
    diffs.push(diffPair(pair, (deadline - Date.now()) / 2));
  }
  return diffs;
}
