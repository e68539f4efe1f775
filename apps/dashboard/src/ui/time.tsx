import type { VNode } from 'preact';
import { Store, useStore } from '../state/store';
import { moment, relative } from './format';

const ticks = new Store(0);
setInterval(() => ticks.set(ticks.value + 1), 15_000);

export function Time({ at, exact }: { at: string; exact?: boolean }): VNode {
  useStore(ticks);
  return (
    <time dateTime={at} title={exact ? at : moment(at)}>
      {exact ? moment(at) : relative(at, Date.now())}
    </time>
  );
}
