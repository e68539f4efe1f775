import type { VNode } from 'preact';
import type { Delivery, Page } from '../api/types';
import { count, NOTHING, percent, plural } from '../ui/format';
import type { Overview } from './overview';

function Tile(props: { label: string; value: string; note: string; isBad?: boolean }): VNode {
  return (
    <div class="card tile">
      <span class="muted">{props.label}</span>
      <strong class={props.isBad ? 'bad' : undefined}>{props.value}</strong>
      <small>{props.note}</small>
    </div>
  );
}

export function Tiles({
  overview: { rows },
  dead,
  window,
}: {
  overview: Overview;
  dead?: Page<Delivery>;
  window: string;
}): VNode {
  const total = (key: 'invocations' | 'errors' | 'recovered_errors'): number =>
    rows.reduce((sum, { stats }) => sum + (stats?.[key] ?? 0), 0);
  const recovered = total('recovered_errors');
  const failing = rows.filter((row) => row.failing).length;
  const active = rows.filter(({ deployed }) => deployed.status === 'active').length;
  return (
    <div class="tiles">
      <Tile
        label="Failing"
        value={count(failing)}
        note={`of ${plural(active, 'active function')}`}
        isBad={failing > 0}
      />
      <Tile label="Calls" value={count(total('invocations'))} note={`in the last ${window}`} />
      <Tile
        label="Errors"
        value={percent(total('errors'), total('invocations'))}
        note={plural(total('errors'), 'failed call') + (recovered ? `, ${count(recovered)} made good` : '')}
      />
      <Tile
        label="Dead letters"
        value={dead ? `${dead.items.length}${dead.next ? '+' : ''}` : NOTHING}
        note="out of attempts"
        isBad={!!dead?.items.length}
      />
    </div>
  );
}
