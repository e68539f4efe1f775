import type { VNode } from 'preact';
import { getPayload } from '../api/deliveries';
import { useLoad } from '../state/use-load';
import { Contents } from '../ui/contents';
import { Loaded } from '../ui/states';

export function Payload({ id }: { id: string }): VNode {
  const loading = useLoad(() => getPayload(id), [id], 'never');
  return (
    <Loaded from={loading}>{(payload) => <Contents fileName={`payload-${id}`} payload={payload} />}</Loaded>
  );
}
