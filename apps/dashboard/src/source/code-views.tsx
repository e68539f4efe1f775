// Loaded only when there is source to show, since it brings the parser and the diff.
import type { VNode } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import { diffFiles, type FileDiff, linesOf } from '#base/file-diff';
import type { SourceFiles } from '../api/types';
import { CodeLine, escapeControls } from './code-line';
import { startHighlighting, type Token } from './highlight';

const DIFF_LIMIT_MS = 1000;
const LINES_AT_ONCE = 1000;
const CHANGED_LINES_AT_ONCE = 200;
const FILES_AT_ONCE = 20;

/** How many to show, and a button that shows a step more if the total is higher. */
function useGrowing(step: number, things: string): [number, (total: number) => VNode | false] {
  const [count, setCount] = useState(step);
  const more = (total: number): VNode | false =>
    total > count && (
      <button type="button" class="more" onClick={() => setCount(count + step)}>
        Show more {things}
      </button>
    );
  return [count, more];
}

export function FileText({ path, text }: { path: string; text: string }): VNode {
  const [count, more] = useGrowing(LINES_AT_ONCE, 'lines');
  const tokens = useMemo(() => startHighlighting()({ path, text }), [path, text]);
  const lines = linesOf(text, count + 1);
  return (
    <section class="source" aria-label={path}>
      <h3>{escapeControls(path)}</h3>
      {lines.length === 0 && <p class="muted">The file is empty.</p>}
      {lines.slice(0, count).map((line, index) => (
        <CodeLine key={index} numbers={[index + 1]} text={line} tokens={tokens[index]} />
      ))}
      {more(lines.length)}
    </section>
  );
}

interface HighlightedDiff extends FileDiff {
  oldTokens: Token[][];
  newTokens: Token[][];
}

function titleOf({ from, to }: FileDiff): { title: string; change?: string } {
  if (!from || !to) return { title: (from ?? to)?.path ?? '', change: to ? 'added' : 'removed' };
  return from.path === to.path
    ? { title: to.path }
    : { title: `${from.path} → ${to.path}`, change: 'renamed' };
}

function FileChanges({ diff }: { diff: HighlightedDiff }): VNode {
  const [count, more] = useGrowing(CHANGED_LINES_AT_ONCE, 'lines');
  const { title, change } = titleOf(diff);
  const rows = diff.hunks.flatMap(({ heading, lines }) => [heading, ...lines]);
  return (
    <section class="source" aria-label={title}>
      <h3>
        {escapeControls(title)} {change && <span class="muted">{change}</span>}
      </h3>
      {diff.remark && <p class="muted">{diff.remark}</p>}
      {rows.slice(0, count).map((row, index) => {
        if (typeof row === 'string')
          return (
            <div key={index} class="hunk">
              {row}
            </div>
          );
        const { sign, text, oldNumber, newNumber } = row;
        const tokens = newNumber ? diff.newTokens[newNumber - 1] : diff.oldTokens[(oldNumber ?? 0) - 1];
        return (
          <CodeLine key={index} numbers={[oldNumber, newNumber]} sign={sign} text={text} tokens={tokens} />
        );
      })}
      {more(rows.length)}
    </section>
  );
}

function highlightedDiffs(older: SourceFiles, newer: SourceFiles): HighlightedDiff[] {
  const diffs = diffFiles(older, newer, DIFF_LIMIT_MS);
  const highlight = startHighlighting();
  return diffs.map((diff) => {
    const { from, to } = diff.hunks.length > 0 ? diff : {};
    return { ...diff, oldTokens: highlight(from), newTokens: highlight(to) };
  });
}

/** For two binaries that differ. */
export function ChangedFiles({ older, newer }: { older: SourceFiles; newer: SourceFiles }): VNode {
  const [count, more] = useGrowing(FILES_AT_ONCE, 'files');
  const diffs = useMemo(() => highlightedDiffs(older, newer), [older, newer]);
  if (diffs.length === 0)
    return (
      <p class="muted">
        The source is the same, so the binaries differ in their packages or in how they were built.
      </p>
    );
  return (
    <>
      {diffs.slice(0, count).map((diff, index) => (
        <FileChanges key={index} diff={diff} />
      ))}
      {more(diffs.length)}
    </>
  );
}
