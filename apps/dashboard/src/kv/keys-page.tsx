import type { VNode } from 'preact';
import { emptyStore, listKeys } from '../api/kv';
import { linkWith, setQuery, useAddress } from '../state/router';
import { can } from '../state/session';
import { usePages } from '../state/use-load';
import { FormDialog } from '../ui/dialog';
import { Search } from '../ui/filters';
import { bytes } from '../ui/format';
import { Card, PageHeading, Table } from '../ui/layout';
import { MissingRight } from '../ui/missing-right';
import { Empty, Listed } from '../ui/states';
import { Time } from '../ui/time';
import { KeyDialog } from './key-dialog';
import { keyText } from './key-text';

function EmptyDialog({ store }: { store: string }): VNode {
  const submit = async (): Promise<string> => {
    await emptyStore(store);
    return `Emptied ${store}.`;
  };
  return (
    <FormDialog
      title={`Empty ${store}`}
      verb="Delete every key"
      danger
      submit={submit}
      onClose={() => setQuery({ dialog: undefined })}
    >
      <p>This deletes every key of the store, whatever the list is filtered by. It cannot be undone.</p>
    </FormDialog>
  );
}

export function KeysPage({ store }: { store: string }): VNode {
  const { prefix, key, dialog } = useAddress().query;
  const pages = usePages((cursor) => listKeys(store, { prefix, cursor }), [store, prefix], 'poll');
  const empty = <Empty title={prefix ? `No key begins with ${prefix}` : 'This store holds no keys'} />;
  return (
    <>
      <PageHeading title={store} about="A key-value store.">
        {can('version.delete') && <button onClick={() => setQuery({ dialog: 'empty' })}>Empty store</button>}
        <MissingRight right="version.delete" to="empty it" />
      </PageHeading>
      <Card title="Keys" tools={<Search label="Key prefix" parameter="prefix" />}>
        <Listed from={pages} empty={empty}>
          {(keys) => (
            <Table columns={['Key', 'Size|figure', 'Expires']}>
              {keys.map((listed) => (
                <tr key={listed.key}>
                  <td>
                    <a class="name" href={linkWith({ key: listed.key })}>
                      {keyText(listed.key)}
                    </a>
                  </td>
                  <td class="figure">{bytes(listed.size)}</td>
                  <td class="muted">{listed.expires_at ? <Time at={listed.expires_at} exact /> : 'Never'}</td>
                </tr>
              ))}
            </Table>
          )}
        </Listed>
      </Card>
      {key && <KeyDialog key={key} store={store} name={key} />}
      {dialog === 'empty' && can('version.delete') && <EmptyDialog store={store} />}
    </>
  );
}
