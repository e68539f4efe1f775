import type { VNode } from 'preact';
import { listDeliveries, redriveAll } from '../api/deliveries';
import { setQuery, useAddress } from '../state/router';
import { can } from '../state/session';
import { useAction } from '../state/use-action';
import { usePages } from '../state/use-load';
import { Choice } from '../ui/filters';
import { plural } from '../ui/format';
import { Card, PageHeading, Table } from '../ui/layout';
import { MissingRight } from '../ui/missing-right';
import { Empty, Listed, Problem } from '../ui/states';
import { CancelAllDialog, CancelDialog, DeliveryDialog } from './delivery-dialogs';
import { DeliveryRow } from './delivery-row';
import { FunctionFilter } from './function-filter';
import { StalledSources } from './stalled-sources';

const STATES = ['', 'dead', 'pending', 'running', 'succeeded', 'cancelled'];
const CANCELLABLE = ['pending', 'dead'];
const COLUMNS = ['Function', 'State', 'Attempts|number roomy', 'Last error|roomy fill', 'Actions|unseen'];

export function DeliveriesPage(): VNode {
  const { state, function: name, id, cancel, cancel_all } = useAddress().query;
  const pages = usePages(
    (cursor) => listDeliveries({ state, function: name, cursor }),
    [state, name],
    'poll',
  );
  const action = useAction();
  const redriveEach = async (): Promise<string> => {
    const { redriven } = await redriveAll(name ?? '');
    return `Queued ${plural(redriven, 'delivery', 'deliveries')} again.`;
  };
  const mayManage = can('deliveries.manage');
  const shown = pages.data ?? [];
  const isShown = (wanted: string): boolean => shown.some((delivery) => delivery.state === wanted);
  // A name that was deployed again lists none of its earlier deliveries, but they can still be cancelled.
  const cancellable = name && mayManage ? CANCELLABLE.filter((each) => each === state || isShown(each)) : [];
  const tools = (
    <>
      <FunctionFilter chosen={name} shown={shown.map((delivery) => delivery.function)} />
      <Choice label="State" parameter="state" options={STATES} value={state} />
    </>
  );
  const empty = (
    <Empty title={state || name ? 'No delivery matches' : 'No deliveries yet'}>
      Webhooks, schedules, database changes, events and queued calls each make one.
    </Empty>
  );
  return (
    <>
      <PageHeading title="Deliveries" about="Durable requests to run a function. Each runs at least once.">
        <MissingRight right="deliveries.manage" to="redrive or cancel" />
        {cancellable.map((each) => (
          <button key={each} onClick={() => setQuery({ cancel_all: each })}>
            Cancel all {each}
          </button>
        ))}
        {name && mayManage && isShown('dead') && (
          <button class="primary" aria-busy={action.isBusy} onClick={() => action.run(redriveEach)}>
            Redrive all dead
          </button>
        )}
      </PageHeading>
      <StalledSources />
      <Problem error={action.error} />
      <Card title="Latest" tools={tools}>
        <Listed from={pages} empty={empty}>
          {(deliveries) => (
            <Table columns={COLUMNS}>
              {deliveries.map((delivery) => (
                <DeliveryRow key={delivery.id} delivery={delivery} action={action} />
              ))}
            </Table>
          )}
        </Listed>
      </Card>
      {id && <DeliveryDialog id={id} />}
      {cancel && mayManage && <CancelDialog id={cancel} />}
      {name && mayManage && cancel_all && CANCELLABLE.includes(cancel_all) && (
        <CancelAllDialog name={name} state={cancel_all} />
      )}
    </>
  );
}
