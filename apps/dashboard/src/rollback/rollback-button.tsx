import type { VNode } from 'preact';
import { setQuery } from '../state/router';
import { can } from '../state/session';
import { Icon } from '../ui/icon';

interface Props {
  target: number;
  look: 'primary' | 'small';
  verb?: 'Restore';
}

export function RollbackButton({ target, look, verb }: Props): VNode | null {
  if (!can('version.rollback')) return null;
  return (
    <button class={look === 'small' ? 'small quiet' : look} onClick={() => setQuery({ rollback: target })}>
      <Icon name="undo" /> {verb ?? 'Roll back to'} v{target}
    </button>
  );
}
