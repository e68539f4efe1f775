import type { VNode } from 'preact';
import { clipLine, type DiffLine } from '#base/file-diff';
import type { Token } from './highlight';

/** A line with more is minified, and its colours would only slow the page. */
const MAX_TOKENS = 200;
const TONES = { ' ': '', '-': 'removed', '+': 'added' };

/** As the CLI shows them, since a browser would hide them. */
export function escapeControls(text: string): string {
  return text.replace(
    /(?!\t)[\p{Cc}\u2028\u2029]/gu,
    (mark) => `\\u${mark.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

interface CodeLineProps {
  numbers: (number | undefined)[];
  sign?: DiffLine['sign'];
  text: string;
  tokens?: Token[];
}

export function CodeLine({ numbers, sign, text, tokens }: CodeLineProps): VNode {
  const { shown, remark } = clipLine(text);
  const parts = tokens && !remark && tokens.length <= MAX_TOKENS ? tokens : [{ text: shown, classes: '' }];
  return (
    <div class={`line ${sign ? TONES[sign] : ''}`}>
      {numbers.map((number, index) => (
        <span key={index} class="number">
          {number}
        </span>
      ))}
      {sign && <span class="sign">{sign}</span>}
      <code>
        {parts.map(({ text, classes }, index) =>
          classes ? (
            <span key={index} class={classes}>
              {escapeControls(text)}
            </span>
          ) : (
            escapeControls(text)
          ),
        )}
        {remark && <span class="muted">{remark}</span>}
      </code>
    </div>
  );
}
