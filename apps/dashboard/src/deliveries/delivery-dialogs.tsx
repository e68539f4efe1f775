import type { VNode } from 'preact';
import { cancel, cancelAll, getDelivery } from '../api/deliveries';
import { functionLink, setQuery } from '../state/router';
import { can } from '../state/session';
import { useLoad } from '../state/use-load';
import { Badge } from '../ui/badge';
import { Dialog, FormDialog } from '../ui/dialog';
import { plural } from '../ui/format';
import { Facts } from '../ui/layout';
import { MissingRight } from '../ui/missing-right';
import { Loaded } from '../ui/states';
import { Time } from '../ui/time';
import { Payload } from './payload';

export function DeliveryDialog({ id }: { id: string }): VNode {
  const loading = useLoad(() => getDelivery(id), [id], 'poll');
  return (
    <Dialog title="Delivery" wide onClose={() => setQuery({ id: undefined })}>
      <div class="dialog-body">
        <Loaded from={loading}>
          {(delivery) => (
            <Facts
              of={{
                Id: <code>{delivery.id}</code>,
                Function: <a href={functionLink(delivery.function)}>{delivery.function}</a>,
                State: <Badge state={delivery.state} />,
                Trigger: delivery.trigger,
                Attempts: String(delivery.attempts),
                'Next attempt': delivery.next_attempt_at && <Time at={delivery.next_attempt_at} exact />,
                'Last error': delivery.last_error,
                Invocations:
                  delivery.invocation_ids.length > 0 &&
                  delivery.invocation_ids.map((invocation) => (
                    <div key={invocation}>
                      <a href={functionLink(delivery.function, 'invocations', { id: invocation })}>
                        <code>{invocation}</code>
                      </a>
                    </div>
                  )),
              }}
            />
          )}
        </Loaded>
        {loading.data && (
          <>
            <h3>Payload</h3>
            {can('deliveries.manage') && <Payload id={id} />}
            <MissingRight right="deliveries.manage" to="see the payload" />
          </>
        )}
      </div>
    </Dialog>
  );
}

export function CancelDialog({ id }: { id: string }): VNode {
  const submit = async (): Promise<string> => {
    await cancel(id);
    return 'The delivery is cancelled.';
  };
  return (
    <FormDialog
      title="Cancel this delivery"
      verb="Cancel delivery"
      dismissal="Keep it"
      danger
      submit={submit}
      onClose={() => setQuery({ cancel: undefined })}
    >
      <p>It will not run again, and it cannot be redriven.</p>
    </FormDialog>
  );
}

export function CancelAllDialog({ name, state }: { name: string; state: string }): VNode {
  const submit = async (): Promise<string> => {
    const { cancelled } = await cancelAll(name, state);
    return `Cancelled ${plural(cancelled, 'delivery', 'deliveries')}.`;
  };
  return (
    <FormDialog
      title={`Cancel all ${state} deliveries of ${name}`}
      verb="Cancel them"
      dismissal="Keep them"
      danger
      submit={submit}
      onClose={() => setQuery({ cancel_all: undefined })}
    >
      <p>They will not run again, and they cannot be redriven.</p>
    </FormDialog>
  );
}
