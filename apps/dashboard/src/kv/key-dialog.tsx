import type { VNode } from 'preact';
import { deleteKey, getKey } from '../api/kv';
import { setQuery } from '../state/router';
import { can } from '../state/session';
import { useLoad } from '../state/use-load';
import { Contents } from '../ui/contents';
import { FormDialog } from '../ui/dialog';
import { Facts } from '../ui/layout';
import { MissingRight } from '../ui/missing-right';
import { Loaded } from '../ui/states';
import { Time } from '../ui/time';
import { keyText } from './key-text';

/** It deletes only the value that it shows, so one that was written since is not lost unseen. */
export function KeyDialog({ store, name }: { store: string; name: string }): VNode {
  const loading = useLoad(() => getKey(store, name), [store, name], 'never');
  const submit = async (): Promise<string> => {
    await deleteKey(store, name, loading.data?.etag ?? '').catch((error: unknown) => {
      loading.reload();
      throw error;
    });
    return 'Deleted the key.';
  };
  return (
    <FormDialog
      title="Key"
      verb="Delete key"
      dismissal="Keep it"
      wide
      danger
      disabled={!loading.data || !can('kv.write')}
      submit={submit}
      onClose={() => setQuery({ key: undefined })}
    >
      <Loaded from={loading}>
        {({ bytes, etag, expiresAt }) => (
          <>
            <Facts
              of={{
                Key: <code>{keyText(name)}</code>,
                ETag: <code>{etag}</code>,
                Expires: expiresAt ? <Time at={expiresAt} exact /> : 'Never',
              }}
            />
            <Contents fileName="value" payload={bytes} />
            <MissingRight right="kv.write" to="delete it" />
          </>
        )}
      </Loaded>
    </FormDialog>
  );
}
