import type { VNode } from 'preact';
import { path } from '../api/client';
import { listStores } from '../api/kv';
import { link } from '../state/router';
import { usePages } from '../state/use-load';
import { bytes, count, percent } from '../ui/format';
import { Card, PageHeading, Table } from '../ui/layout';
import { Empty, Listed } from '../ui/states';

export function StoresPage(): VNode {
  const pages = usePages(listStores, [], 'poll');
  const empty = (
    <Empty title="No keys yet">
      <code>annal kv put STORE KEY VALUE</code> stores one.
    </Empty>
  );
  return (
    <>
      <PageHeading title="Key-value data" about="What functions remember between calls. It has no history." />
      <Card title="Stores">
        <Listed from={pages} empty={empty}>
          {(stores) => (
            <Table columns={['Store', 'Keys|figure', 'Size|figure', 'Of its limit|figure roomy']}>
              {stores.map((store) => (
                <tr key={store.name}>
                  <td>
                    <a class="name" href={link(path`/kv/${store.name}`)}>
                      {store.name}
                    </a>
                  </td>
                  <td class="figure">{count(store.keys)}</td>
                  <td class="figure">{bytes(store.bytes)}</td>
                  <td class="figure roomy">{percent(store.bytes, store.max_bytes)}</td>
                </tr>
              ))}
            </Table>
          )}
        </Listed>
      </Card>
    </>
  );
}
