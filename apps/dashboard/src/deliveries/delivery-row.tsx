import type { VNode } from 'preact';
import { redrive } from '../api/deliveries';
import type { Delivery } from '../api/types';
import { linkWith, setQuery } from '../state/router';
import { can } from '../state/session';
import type { Action } from '../state/use-action';
import { Badge } from '../ui/badge';
import { Time } from '../ui/time';

export function DeliveryRow({ delivery, action }: { delivery: Delivery; action: Action }): VNode {
  const { id, state, created_at, next_attempt_at } = delivery;
  const mayManage = can('deliveries.manage');
  const again = async (): Promise<string> => {
    await redrive(id);
    return 'The delivery is queued again.';
  };
  return (
    <tr>
      <td>
        <a class="name" href={linkWith({ id })}>
          {delivery.function}
        </a>
        <small>
          {delivery.trigger}, <Time at={created_at} />
        </small>
      </td>
      <td>
        <Badge state={state} />
        {state === 'pending' && next_attempt_at && (
          <small>
            due <Time at={next_attempt_at} />
          </small>
        )}
      </td>
      <td class="number roomy">{delivery.attempts}</td>
      <td class="roomy fill">
        <span class="clipped">{delivery.last_error}</span>
      </td>
      <td>
        <div class="row end">
          {mayManage && state === 'dead' && (
            <button class="small" onClick={() => action.run(again)}>
              Redrive
            </button>
          )}
          {mayManage && (state === 'dead' || state === 'pending') && (
            <button class="small quiet" onClick={() => setQuery({ cancel: id })}>
              Cancel
            </button>
          )}
        </div>
      </td>
    </tr>
  );
}
