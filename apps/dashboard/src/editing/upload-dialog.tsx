import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { hasCode } from '../api/client';
import { upload } from '../api/functions';
import type { ReplayReport } from '../api/types';
import type { Subject } from '../function/subject';
import { mayReplay, REPLAYED_CALLS } from '../replay/outcomes';
import { Verdict } from '../replay/verdict';
import { FormDialog } from '../ui/dialog';
import { Check, Field, ReasonField } from '../ui/fields';
import { binaryParts } from './binary-parts';
import { closeDialog, usePinned } from './pinning';

export function UploadDialog({ subject }: { subject: Subject }): VNode {
  const [pinned, movedOn] = usePinned(subject.current);
  const [refusal, setRefusal] = useState<ReplayReport>();
  const submit = async (form: FormData): Promise<string> => {
    setRefusal(undefined);
    try {
      const verify = form.has('verify') ? REPLAYED_CALLS : undefined;
      const { version } = await upload(pinned, binaryParts(form), { verify });
      return version === pinned.version ? 'That binary is live already.' : `v${version} is live.`;
    } catch (error) {
      if (hasCode(error, 'REPLAY_REGRESSION')) setRefusal(error.body as ReplayReport);
      throw error;
    }
  };
  return (
    <FormDialog
      title={`Upload a new version of ${pinned.name}`}
      verb="Upload"
      submit={submit}
      onClose={closeDialog}
    >
      {movedOn}
      <Field
        label="Binary"
        name="wasm"
        kind="file"
        required
        hint="The trigger, settings and secrets stay as they are."
      />
      <ReasonField />
      {mayReplay(subject) && (
        <Check name="verify" initial={pinned.config.record}>
          Replay the last {REPLAYED_CALLS} recorded calls first, and refuse it if one breaks
        </Check>
      )}
      {refusal && <Verdict report={refusal} candidate="this binary" />}
    </FormDialog>
  );
}
