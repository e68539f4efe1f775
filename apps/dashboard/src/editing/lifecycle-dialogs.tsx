import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { remove, update } from '../api/functions';
import type { Snapshot } from '../api/types';
import { FormDialog } from '../ui/dialog';
import { Check, ReasonField, textOf } from '../ui/fields';
import { closeDialog, usePinned } from './pinning';

export function StatusDialog({ current }: { current: Snapshot }): VNode {
  const [pinned, movedOn] = usePinned(current);
  const [isPausing] = useState(current.status === 'active');
  const verb = isPausing ? 'Pause' : 'Resume';
  const submit = async (form: FormData): Promise<string> => {
    const status = form.has('archive') ? 'archived' : isPausing ? 'paused' : 'active';
    await update(pinned, { status, change_reason: textOf(form, 'reason') });
    return `${pinned.name} is ${status}.`;
  };
  return (
    <FormDialog title={`${verb} ${pinned.name}`} verb={verb} submit={submit} onClose={closeDialog}>
      {movedOn}
      <p>
        {isPausing
          ? 'Calls get 404 until it is resumed. Running ones finish.'
          : 'It takes calls again at once.'}
      </p>
      <ReasonField />
      {isPausing && <Check name="archive">Archive it too, which hides it from lists</Check>}
    </FormDialog>
  );
}

export function DeleteDialog({ current }: { current: Snapshot }): VNode {
  const [pinned, movedOn] = usePinned(current);
  const submit = async (form: FormData): Promise<string> => {
    await remove(pinned, textOf(form, 'reason'));
    return `${pinned.name} is deleted.`;
  };
  return (
    <FormDialog title={`Delete ${pinned.name}`} verb="Delete" danger submit={submit} onClose={closeDialog}>
      {movedOn}
      <p>Running calls finish, and new ones get 404. The history stays, so it can be restored.</p>
      <ReasonField />
    </FormDialog>
  );
}
