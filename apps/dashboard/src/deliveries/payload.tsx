import type { VNode } from 'preact';
import { useEffect, useMemo } from 'preact/hooks';
import { getPayload } from '../api/deliveries';
import { useLoad } from '../state/use-load';
import { bytes, indented } from '../ui/format';
import { Code } from '../ui/layout';
import { Loaded } from '../ui/states';

const SHOWN_BYTES = 64 * 1024;

/** The start of the payload, unless it is not text. */
function previewOf(payload: ArrayBuffer): string | undefined {
  const decoder = new TextDecoder('utf-8', { fatal: true });
  try {
    return decoder.decode(payload.slice(0, SHOWN_BYTES), { stream: payload.byteLength > SHOWN_BYTES });
  } catch {
    return undefined;
  }
}

function Contents({ id, payload }: { id: string; payload: ArrayBuffer }): VNode {
  const url = useMemo(
    () => URL.createObjectURL(new Blob([payload], { type: 'application/octet-stream' })),
    [payload],
  );
  useEffect(() => () => URL.revokeObjectURL(url), [url]);
  const preview = useMemo(() => previewOf(payload), [payload]);
  if (payload.byteLength === 0) return <p class="muted">It is empty.</p>;
  return (
    <>
      {preview === undefined ? <p class="muted">It is not text.</p> : <Code>{indented(preview)}</Code>}
      <div class="row spread">
        <a href={url} download={`payload-${id}`}>
          Download ({bytes(payload.byteLength)})
        </a>
        {preview !== undefined && payload.byteLength > SHOWN_BYTES && (
          <small>Only the first {bytes(SHOWN_BYTES)} are shown.</small>
        )}
      </div>
    </>
  );
}

export function Payload({ id }: { id: string }): VNode {
  const loading = useLoad(() => getPayload(id), [id], 'never');
  return <Loaded from={loading}>{(payload) => <Contents id={id} payload={payload} />}</Loaded>;
}
