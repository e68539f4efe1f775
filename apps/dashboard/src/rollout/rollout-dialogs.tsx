import type { VNode } from 'preact';
import { changeShare, finishRollout, rollBackRollout } from '../api/rollouts';
import type { FunctionSnapshot, Rollout } from '../api/types';
import { closeDialog, useBaseVersion } from '../editing/base-version';
import { FormDialog } from '../ui/dialog';
import { Field, ReasonField, textOf } from '../ui/fields';

interface Props {
  current: FunctionSnapshot;
  rollout: Rollout;
}

export function ShareDialog({ current, rollout }: Props): VNode {
  const [base, newerVersionNotice] = useBaseVersion(current);
  const submit = async (form: FormData): Promise<string> => {
    const percent = Number(textOf(form, 'percent'));
    await changeShare(base, { percent, change_reason: textOf(form, 'reason') });
    return `v${rollout.version} gets ${percent}% of calls.`;
  };
  return (
    <FormDialog
      title={`Change the share of v${rollout.version}`}
      verb="Change"
      submit={submit}
      onClose={closeDialog}
    >
      {newerVersionNotice}
      <Field label="Share in percent" name="percent" kind="number" initial={rollout.percent} required />
      <ReasonField />
    </FormDialog>
  );
}

export function EndDialog({ current, rollout, isFinishing }: Props & { isFinishing: boolean }): VNode {
  const [base, newerVersionNotice] = useBaseVersion(current);
  const verb = isFinishing ? 'Finish' : 'Roll back';
  const kept = isFinishing ? rollout.version : rollout.baseline_version;
  const submit = async (form: FormData): Promise<string> => {
    const { version } = await (isFinishing ? finishRollout : rollBackRollout)(base, textOf(form, 'reason'));
    return `v${kept} gets every call, as v${version}.`;
  };
  return (
    <FormDialog
      title={`${verb} the rollout of v${rollout.version}`}
      verb={verb}
      submit={submit}
      onClose={closeDialog}
    >
      {newerVersionNotice}
      <p>The code and settings of v{kept} get every call from now on, and nothing is judged any more.</p>
      <ReasonField />
    </FormDialog>
  );
}
