import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { remove, update } from '../api/functions';
import type { FunctionSnapshot } from '../api/types';
import { FormDialog } from '../ui/dialog';
import { Check, ReasonField, textOf } from '../ui/fields';
import { Notice } from '../ui/states';
import { closeDialog, useBaseVersion } from './base-version';

export function StatusDialog({ current }: { current: FunctionSnapshot }): VNode {
  const [base, newerVersionNotice] = useBaseVersion(current);
  const [isPausing] = useState(current.status === 'active');
  const [holds, setHolds] = useState(current.config.while_paused === 'hold');
  const [archives, setArchives] = useState(false);
  const verb = isPausing ? 'Pause' : 'Resume';
  const submit = async (form: FormData): Promise<string> => {
    const status = archives ? 'archived' : isPausing ? 'paused' : 'active';
    const config = status === 'paused' ? { while_paused: holds ? 'hold' : 'drop' } : undefined;
    await update(base, { status, config, change_reason: textOf(form, 'reason') });
    return `${base.name} is ${status}.`;
  };
  return (
    <FormDialog title={`${verb} ${base.name}`} verb={verb} submit={submit} onClose={closeDialog}>
      {newerVersionNotice}
      <p>
        {isPausing
          ? 'Calls get 404 until it is resumed. Running ones finish.'
          : 'It takes calls again at once.'}
      </p>
      <ReasonField />
      {isPausing && (
        <>
          <Notice tone={holds && !archives ? 'info' : 'warn'}>
            {holds && !archives
              ? 'Events, database changes, webhooks and queued calls are held, and run when it is resumed. Scheduled ticks are not.'
              : 'Events and database changes are dropped meanwhile, and webhooks and queued calls are refused.'}
          </Notice>
          {!archives && !current.rollout && (
            <Check initial={holds} onToggle={setHolds}>
              Hold them until it is resumed <small>Later pauses hold them too.</small>
            </Check>
          )}
          <Check onToggle={setArchives}>Archive it too, which hides it from lists</Check>
        </>
      )}
    </FormDialog>
  );
}

export function DeleteDialog({ current }: { current: FunctionSnapshot }): VNode {
  const [base, newerVersionNotice] = useBaseVersion(current);
  const submit = async (form: FormData): Promise<string> => {
    await remove(base, textOf(form, 'reason'));
    return `${base.name} is deleted.`;
  };
  return (
    <FormDialog title={`Delete ${base.name}`} verb="Delete" danger submit={submit} onClose={closeDialog}>
      {newerVersionNotice}
      <p>Running calls finish, and new ones get 404. The history stays, so it can be restored.</p>
      <ReasonField />
    </FormDialog>
  );
}
