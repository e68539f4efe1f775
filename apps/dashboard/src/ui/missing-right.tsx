import type { VNode } from 'preact';
import type { Right } from '../api/types';
import { can } from '../state/session';
import { Icon } from './icon';

/** Stands in for an action that the token may not take, and is nothing if it may. */
export function MissingRight({ right, to }: { right: Right; to: string }): VNode | null {
  if (can(right)) return null;
  return (
    <small class="missing-right">
      <Icon name="lock" /> To {to}, you need the right <code class="nowrap">{right}</code>.
    </small>
  );
}
