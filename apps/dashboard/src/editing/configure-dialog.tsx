import { Fragment, type VNode } from 'preact';
import { update } from '../api/functions';
import type { FunctionSnapshot } from '../api/types';
import { FormDialog } from '../ui/dialog';
import { Field, ReasonField, textOf } from '../ui/fields';
import { closeDialog, useBaseVersion } from './base-version';
import { ConfigFields, configIn } from './config-fields';
import { TriggerFields, triggerIn } from './trigger-fields';

export function ConfigureDialog({ current }: { current: FunctionSnapshot }): VNode {
  const [base, newerVersionNotice] = useBaseVersion(current);
  const submit = async (form: FormData): Promise<string> => {
    const description = textOf(form, 'description') ?? '';
    // An input drops line breaks, which is no edit.
    const isEdited = description !== base.description.replace(/[\r\n]/g, '');
    const { version } = await update(base, {
      description: isEdited ? description : undefined,
      trigger: triggerIn(form),
      config: configIn(form, base.config),
      change_reason: textOf(form, 'reason'),
    });
    return version === base.version
      ? 'Nothing changed, so there is no new version.'
      : `Saved as v${version}.`;
  };
  return (
    <FormDialog title={`Configure ${base.name}`} verb="Save" wide submit={submit} onClose={closeDialog}>
      {newerVersionNotice}
      <Fragment key={base.version}>
        <Field label="Description" name="description" initial={base.description} />
        <TriggerFields trigger={base.trigger} />
        <ConfigFields config={base.config} />
      </Fragment>
      <ReasonField />
    </FormDialog>
  );
}
