import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { hasCode } from '../api/client';
import { upload } from '../api/functions';
import type { ReplayReport } from '../api/types';
import type { FunctionDetails } from '../function/details';
import { mayReplay, REPLAYED_CALLS } from '../replay/outcomes';
import { Verdict } from '../replay/verdict';
import { RolloutFields, rolloutIn } from '../rollout/rollout-fields';
import { FormDialog } from '../ui/dialog';
import { Check, Field, ReasonField } from '../ui/fields';
import { MissingRight } from '../ui/missing-right';
import { closeDialog, useBaseVersion } from './base-version';
import { binaryParts } from './binary-parts';

export function UploadDialog({ details }: { details: FunctionDetails }): VNode {
  const [base, newerVersionNotice] = useBaseVersion(details.current);
  const [refusal, setRefusal] = useState<ReplayReport>();
  const [verifies, setVerifies] = useState(base.config.record);
  const submit = async (form: FormData): Promise<string> => {
    setRefusal(undefined);
    try {
      const verify = form.has('verify') ? REPLAYED_CALLS : undefined;
      const strictness =
        verify && form.has('strict') ? { strict: true, effects: true, allow_fixed: true } : {};
      const [parts, asked] = [binaryParts(form), rolloutIn(form)];
      if (asked) parts.set('rollout', JSON.stringify(asked));
      const { version, rollout } = await upload(base, parts, { verify, ...strictness });
      if (version === base.version) return 'That binary is live already.';
      return rollout ? `v${version} gets ${rollout.percent}% of calls.` : `v${version} is live.`;
    } catch (error) {
      if (hasCode(error, 'REPLAY_REGRESSION')) setRefusal(error.body as ReplayReport);
      throw error;
    }
  };
  return (
    <FormDialog
      title={`Upload a new version of ${base.name}`}
      verb="Upload"
      submit={submit}
      onClose={closeDialog}
    >
      {newerVersionNotice}
      <Field
        label="Binary"
        name="wasm"
        kind="file"
        required
        hint="The trigger, settings and secrets stay as they are."
      />
      <ReasonField />
      {base.config.record && <MissingRight right="functions.replay" to="replay recorded calls first" />}
      {mayReplay(details) && (
        <Check name="verify" initial={base.config.record} onToggle={setVerifies}>
          Replay the last {REPLAYED_CALLS} recorded calls first, and refuse it if one breaks
        </Check>
      )}
      {mayReplay(details) && verifies && (
        <Check name="strict" initial={false}>
          Refuse it also if an answer or a request changes, except where an error is fixed
        </Check>
      )}
      <RolloutFields />
      {refusal && <Verdict report={refusal} candidate="this binary" />}
    </FormDialog>
  );
}
