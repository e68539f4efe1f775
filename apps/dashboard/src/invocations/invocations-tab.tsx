import type { VNode } from 'preact';
import { listInvocations } from '../api/functions';
import type { ListedInvocation } from '../api/types';
import type { FunctionDetails } from '../function/details';
import { linkWith, useAddress } from '../state/router';
import { usePages } from '../state/use-load';
import { Badge, VersionTag } from '../ui/badge';
import { Choice } from '../ui/filters';
import { duration } from '../ui/format';
import { Card, Table } from '../ui/layout';
import { Empty, Listed } from '../ui/states';
import { Time } from '../ui/time';
import { InvocationDialog } from './invocation-dialog';

const STATUSES = ['', 'success', 'error', 'timeout'];
const COLUMNS = ['Time', 'Status', 'Version', 'Trigger|roomy', 'Duration|number roomy', 'Error|roomy fill'];

function Row({ invocation }: { invocation: ListedInvocation }): VNode {
  return (
    <tr>
      <td>
        <a href={linkWith({ id: invocation.id })}>
          <Time at={invocation.timestamp} exact />
        </a>
      </td>
      <td>
        <Badge state={invocation.status} />
      </td>
      <td>
        <VersionTag version={invocation.function_version} />
      </td>
      <td class="roomy muted">{invocation.trigger}</td>
      <td class="number roomy">{duration(invocation.duration_ms)}</td>
      <td class="roomy fill">
        <span class="clipped">{invocation.error_message}</span>
      </td>
    </tr>
  );
}

export function InvocationsTab({ details }: { details: FunctionDetails }): VNode {
  const { name } = details.current;
  const { status, id } = useAddress().query;
  const pages = usePages((cursor) => listInvocations(name, { status, cursor }), [status], 'poll');
  const empty = <Empty title={status ? `No invocation ended in ${status}` : 'No invocations yet'} />;
  return (
    <>
      <Card
        title="Invocations"
        tools={<Choice label="Status" parameter="status" options={STATUSES} value={status} />}
      >
        <Listed from={pages} empty={empty}>
          {(invocations) => (
            <Table columns={COLUMNS}>
              {invocations.map((invocation) => (
                <Row key={invocation.id} invocation={invocation} />
              ))}
            </Table>
          )}
        </Listed>
      </Card>
      {id && <InvocationDialog key={id} details={details} id={id} />}
    </>
  );
}
