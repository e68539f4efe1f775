import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { listApiKeys, type MadeKey } from '../api/api-keys';
import type { ApiKey } from '../api/types';
import { setQuery, useAddress } from '../state/router';
import { session } from '../state/session';
import { usePages } from '../state/use-load';
import { Badge } from '../ui/badge';
import { Card, PageHeading, Table } from '../ui/layout';
import { Empty, Listed } from '../ui/states';
import { Time } from '../ui/time';
import { CreateKeyDialog, MadeKeyDialog, RevokeKeyDialog } from './api-key-dialogs';

const COLUMNS = ['Name', 'Made|roomy', 'Last used', 'Expires|roomy', 'Actions|number'];

function Expiry({ at }: { at: string | null }): VNode {
  if (at === null) return <>Never</>;
  return Date.parse(at) <= Date.now() ? <Badge state="expired" /> : <Time at={at} exact />;
}

function Row({ apiKey }: { apiKey: ApiKey }): VNode {
  const { id, name, role, permissions, functions, environments, last_used_at } = apiKey;
  return (
    <tr>
      <td>
        <bdi class="name">{name}</bdi>
        <small>
          {functions ? `invokes ${functions.join(', ')}` : [role, ...permissions].join(' + ')}
          {environments && `, in ${environments.join(', ')}`}
        </small>
      </td>
      <td class="muted roomy">
        <Time at={apiKey.created_at} /> by <bdi>{apiKey.created_by}</bdi>
      </td>
      <td class="muted">{last_used_at ? <Time at={last_used_at} /> : 'Never'}</td>
      <td class="muted roomy">
        <Expiry at={apiKey.expires_at} />
      </td>
      <td class="number">
        <button class="small" aria-label={`Revoke ${name}`} onClick={() => setQuery({ revoke: id })}>
          Revoke
        </button>
      </td>
    </tr>
  );
}

export function ApiKeysPage(): VNode {
  const { dialog, revoke } = useAddress().query;
  // The key stays out of the address and of storage.
  const [made, setMade] = useState<MadeKey>();
  const pages = usePages(listApiKeys, [], 'poll');
  const caller = session.value.state === 'in' ? session.value.caller : undefined;
  const mayCreate = !caller?.key_id;
  const chosen = pages.data?.find(({ id }) => id === revoke);
  const close = (): void => setQuery({ dialog: undefined, revoke: undefined });
  return (
    <>
      <PageHeading title="API keys" about="Credentials for programs, such as CI, that you can revoke.">
        {mayCreate ? (
          <button class="primary" onClick={() => setQuery({ dialog: 'create' })}>
            New key
          </button>
        ) : (
          <small>A key cannot make keys. Sign in with a token for that.</small>
        )}
      </PageHeading>
      <Card title="Keys">
        <Listed from={pages} empty={<Empty title="No API keys yet" />}>
          {(keys) => (
            <Table columns={COLUMNS}>
              {keys.map((apiKey) => (
                <Row key={apiKey.id} apiKey={apiKey} />
              ))}
            </Table>
          )}
        </Listed>
      </Card>
      {dialog === 'create' && mayCreate && !made && (
        <CreateKeyDialog environments={caller?.environments} onMade={setMade} onClose={close} />
      )}
      {made && <MadeKeyDialog made={made} onClose={() => setMade(undefined)} />}
      {chosen && <RevokeKeyDialog apiKey={chosen} onClose={close} />}
    </>
  );
}
