import type { VNode } from 'preact';
import { cancel, getDelivery } from '../api/deliveries';
import { functionLink, setQuery } from '../state/router';
import { useLoad } from '../state/use-load';
import { Badge } from '../ui/badge';
import { Dialog, FormDialog } from '../ui/dialog';
import { Facts } from '../ui/layout';
import { Loaded } from '../ui/states';
import { Time } from '../ui/time';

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
