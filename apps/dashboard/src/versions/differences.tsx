import type { VNode } from 'preact';
import type { Difference } from '../api/types';
import { Icon } from '../ui/icon';

export interface Wording {
  label: string;
  /** Shown instead of the old and new values. */
  note?: string;
  isSecret?: boolean;
  show?: (value: unknown) => string;
}

export function segmentsOf(pointer: string): string[] {
  return pointer
    .split('/')
    .slice(1)
    .map((segment) => segment.replaceAll('~1', '/').replaceAll('~0', '~'));
}

const asJson = (value: unknown): string => JSON.stringify(value, null, 2);

const plainWording = ({ path }: Difference): Wording => ({
  label: segmentsOf(path).join('.') || 'The whole value',
});

interface DifferencesProps {
  changes: Difference[];
  word?: (change: Difference) => Wording;
}

export function Differences({ changes, word = plainWording }: DifferencesProps): VNode {
  if (changes.length === 0) return <p class="muted">Nothing differs.</p>;
  return (
    <dl class="differences">
      {changes.map((change, index) => {
        const { label, note, isSecret, show = asJson } = word(change);
        return (
          <div key={index}>
            <dt>
              {isSecret && <Icon name="lock" />} {label}
            </dt>
            <dd>
              {note && <span class="note">{note}</span>}
              {!note && change.op !== 'add' && <del>{show(change.old)}</del>}
              {!note && change.op !== 'remove' && <ins>{show(change.new)}</ins>}
            </dd>
          </div>
        );
      })}
    </dl>
  );
}
