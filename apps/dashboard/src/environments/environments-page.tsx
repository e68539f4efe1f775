import type { VNode } from 'preact';
import { allEnvironments, createEnvironment, deleteEnvironment } from '../api/environments';
import type { Environment } from '../api/types';
import { DEFAULT_ENVIRONMENT, environmentLink } from '../state/environment';
import { setQuery, useAddress } from '../state/router';
import { can, session } from '../state/session';
import { useLoad } from '../state/use-load';
import { FormDialog } from '../ui/dialog';
import { Field, textOf } from '../ui/fields';
import { Card, PageHeading, Table } from '../ui/layout';
import { MissingRight } from '../ui/missing-right';
import { Loaded } from '../ui/states';
import { Time } from '../ui/time';
import { ComparisonCard } from './comparison-card';

const close = (): void => setQuery({ dialog: undefined, delete: undefined });

function mayManage(): boolean {
  return can('environments.manage') && session.value.state === 'in' && !session.value.caller.environments;
}

function CreateDialog(): VNode {
  const submit = async (form: FormData): Promise<string> => {
    const { id } = await createEnvironment({
      id: textOf(form, 'id'),
      description: textOf(form, 'description'),
    });
    return `${id} is created.`;
  };
  return (
    <FormDialog title="New environment" verb="Create" submit={submit} onClose={close}>
      <Field
        label="Id"
        name="id"
        required
        placeholder="staging"
        hint="Lower-case letters, digits, _ and -."
      />
      <Field label="Description" name="description" />
    </FormDialog>
  );
}

function DeleteDialog({ id }: { id: string }): VNode {
  const submit = (): Promise<string> => deleteEnvironment(id).then(() => `${id} is deleted.`);
  return (
    <FormDialog title={`Delete ${id}`} verb="Delete" danger submit={submit} onClose={close}>
      <p>It must have no functions. Its history and data stay, and creating it again brings them back.</p>
    </FormDialog>
  );
}

function Row({ id, description, created_at, created_by }: Environment): VNode {
  return (
    <tr>
      <td>
        <a class="name" href={environmentLink(id, '#/')}>
          {id}
        </a>
        <small>
          <bdi>{description}</bdi>
        </small>
      </td>
      <td class="muted roomy">
        {created_at && (
          <>
            <Time at={created_at} /> by <bdi>{created_by}</bdi>
          </>
        )}
      </td>
      <td class="number">
        {mayManage() && id !== DEFAULT_ENVIRONMENT && (
          <button class="small" aria-label={`Delete ${id}`} onClick={() => setQuery({ delete: id })}>
            Delete
          </button>
        )}
      </td>
    </tr>
  );
}

export function EnvironmentsPage(): VNode {
  const { query } = useAddress();
  const environments = useLoad(allEnvironments, [], 'poll');
  const ids = environments.data?.map(({ id }) => id) ?? [];
  const doomed = ids.find((id) => id === query.delete);
  return (
    <>
      <PageHeading
        title="Environments"
        about="Each has its own functions and data, and sees nothing of the others'."
      >
        {mayManage() && (
          <button class="primary" onClick={() => setQuery({ dialog: 'create' })}>
            New environment
          </button>
        )}
        <MissingRight right="environments.manage" to="create environments" />
      </PageHeading>
      <Card title="All environments">
        <Loaded from={environments}>
          {(all) => (
            <Table columns={['Id', 'Created|roomy', 'Actions|number']}>
              {all.map((environment) => (
                <Row key={environment.id} {...environment} />
              ))}
            </Table>
          )}
        </Loaded>
      </Card>
      {ids.length > 1 && <ComparisonCard ids={ids} />}
      {mayManage() && query.dialog === 'create' && <CreateDialog />}
      {mayManage() && doomed && <DeleteDialog id={doomed} />}
    </>
  );
}
