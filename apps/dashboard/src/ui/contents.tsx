import type { VNode } from 'preact';
import { useEffect, useMemo } from 'preact/hooks';
import { bytes, indented } from './format';
import { Code } from './layout';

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

/** Shows bytes as text if they are, and offers them as a file. */
export function Contents({ fileName, payload }: { fileName: string; payload: ArrayBuffer }): VNode {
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
        <a href={url} download={fileName}>
          Download ({bytes(payload.byteLength)})
        </a>
        {preview !== undefined && payload.byteLength > SHOWN_BYTES && (
          <small>Only the first {bytes(SHOWN_BYTES)} are shown.</small>
        )}
      </div>
    </>
  );
}
