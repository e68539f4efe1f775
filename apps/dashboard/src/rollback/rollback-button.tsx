import type { VNode } from 'preact';
import { setQuery } from '../state/router';
import { can } from '../state/session';
import { Icon } from '../ui/icon';
import { MissingRight } from '../ui/missing-right';

interface Props {
  target: number;
  look: 'primary' | 'small';
  verb?: 'Restore';
}

export function RollbackButton({ target, look, verb }: Props): VNode | null {
  // A list of versions names the right once, below itself.
  if (!can('version.rollback'))
    return look === 'small' ? null : (
      <MissingRight right="version.rollback" to={`${verb ? 'restore' : 'roll back to'} v${target}`} />
    );
  return (
    <button class={look === 'small' ? 'small quiet' : look} onClick={() => setQuery({ rollback: target })}>
      <Icon name="undo" /> {verb ?? 'Roll back to'} v{target}
    </button>
  );
}
