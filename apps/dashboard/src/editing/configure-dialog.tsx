import { Fragment, type VNode } from 'preact';
import { update } from '../api/functions';
import type { Snapshot } from '../api/types';
import { FormDialog } from '../ui/dialog';
import { Field, ReasonField, textOf } from '../ui/fields';
import { ConfigFields, configIn } from './config-fields';
import { closeDialog, usePinned } from './pinning';
import { TriggerFields, triggerIn } from './trigger-fields';

export function ConfigureDialog({ current }: { current: Snapshot }): VNode {
  const [pinned, movedOn] = usePinned(current);
  const submit = async (form: FormData): Promise<string> => {
    const description = textOf(form, 'description') ?? '';
    // An input drops line breaks, which is no edit.
    const isEdited = description !== pinned.description.replace(/[\r\n]/g, '');
    const { version } = await update(pinned, {
      description: isEdited ? description : undefined,
      trigger: triggerIn(form),
      config: configIn(form, pinned.config),
      change_reason: textOf(form, 'reason'),
    });
    return version === pinned.version
      ? 'Nothing changed, so there is no new version.'
      : `Saved as v${version}.`;
  };
  return (
    <FormDialog title={`Configure ${pinned.name}`} verb="Save" wide submit={submit} onClose={closeDialog}>
      {movedOn}
      <Fragment key={pinned.version}>
        <Field label="Description" name="description" initial={pinned.description} />
        <TriggerFields trigger={pinned.trigger} />
        <ConfigFields config={pinned.config} />
      </Fragment>
      <ReasonField />
    </FormDialog>
  );
}
