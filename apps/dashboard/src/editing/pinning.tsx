import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { setQuery } from '../state/router';
import { Notice } from '../ui/states';

export function closeDialog(): void {
  setQuery({ dialog: undefined, rollback: undefined });
}

/**
 * Holds on to the version that a dialog opened on. Its write names that version, so nobody overwrites
 * a change that they have not seen. The notice shows once there is a newer one.
 */
export function usePinned<Thing extends { version: number }>(current: Thing): [Thing, VNode | false] {
  const [pinned, setPinned] = useState(current);
  const catchUp = (
    <button type="button" class="small" onClick={() => setPinned(current)}>
      Start from v{current.version}
    </button>
  );
  const notice = current.version !== pinned.version && (
    <Notice tone="warn" actions={catchUp}>
      Someone made v{current.version} while this was open.
    </Notice>
  );
  return [pinned, notice];
}
