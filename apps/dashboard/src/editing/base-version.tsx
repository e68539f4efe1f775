import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { setQuery } from '../state/router';
import { Notice } from '../ui/states';

export function closeDialog(): void {
  setQuery({ dialog: undefined, rollback: undefined });
}

/**
 * Keeps the version that a dialog opened on. Its write sends that version as If-Match, so nobody overwrites
 * a change that they have not seen. The notice shows once there is a newer one.
 */
export function useBaseVersion<Thing extends { version: number }>(current: Thing): [Thing, VNode | false] {
  const [base, setBase] = useState(current);
  const catchUp = (
    <button type="button" class="small" onClick={() => setBase(current)}>
      Start from v{current.version}
    </button>
  );
  const notice = current.version !== base.version && (
    <Notice tone="warn" actions={catchUp}>
      Someone made v{current.version} while this was open.
    </Notice>
  );
  return [base, notice];
}
