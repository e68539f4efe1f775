import { clipLine, diffFiles, type DiffLine, type FileDiff } from '#base/file-diff';
import type { SourceFiles } from '#host/api-types';
import { bold, cyan, dim, green, red, say, sayCode, yellow } from './print';

const DIFF_LIMIT_MS = 5000;
const PAINT = { '-': red, '+': green, ' ': String };

function printLine({ sign, text }: DiffLine): void {
  const { shown, remark } = process.stdout.isTTY ? clipLine(text) : { shown: text, remark: '' };
  sayCode(PAINT[sign](sign + shown), dim(remark));
}

function printFile({ from, to, hunks, remark }: FileDiff): void {
  say();
  if (from && to && from.path !== to.path) say(bold(`renamed ${from.path} → ${to.path}`));
  say(bold(`--- ${from ? `a/${from.path}` : '/dev/null'}`));
  say(bold(`+++ ${to ? `b/${to.path}` : '/dev/null'}`));
  if (remark) say(yellow(remark));
  for (const { heading, lines } of hunks) {
    say(cyan(heading));
    lines.forEach(printLine);
  }
}

/** For two binaries that differ. */
export function printSourceDiff(older: SourceFiles, newer: SourceFiles): void {
  const diffs = diffFiles(older, newer, DIFF_LIMIT_MS);
  diffs.forEach(printFile);
  if (diffs.length > 0) return;
  say();
  say('The source is the same, so the binaries differ in their packages or in how they were built.');
}
