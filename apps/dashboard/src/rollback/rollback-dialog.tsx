import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { getDiff, rollBack } from '../api/functions';
import type { Difference } from '../api/types';
import { closeDialog, useBaseVersion } from '../editing/base-version';
import type { FunctionDetails } from '../function/details';
import { mayReplay } from '../replay/outcomes';
import { VersionVerdict } from '../replay/verdict';
import { useLoad } from '../state/use-load';
import { FormDialog } from '../ui/dialog';
import { Check, ReasonField, textOf } from '../ui/fields';
import { MissingRight } from '../ui/missing-right';
import { Loaded } from '../ui/states';
import { Differences, type Wording } from '../versions/differences';
import { functionWording, secretOf } from '../versions/function-wording';

/** Keeping today's secrets applies only to those that both versions have. */
/** A rollback ends any rollout, and never begins the one that its target had. */
const isRestored = ({ path, op }: Difference): boolean => !path.startsWith('/rollout') || op === 'remove';

const isReplacedSecret = (change: Difference): boolean =>
  change.op === 'replace' && secretOf(change) !== undefined;

export function RollbackDialog({ details, target }: { details: FunctionDetails; target: number }): VNode {
  const [base, newerVersionNotice] = useBaseVersion(details.current);
  const { name, version, status, is_deleted } = base;
  const [keepSecrets, setKeepSecrets] = useState(false);
  const [keepStatus, setKeepStatus] = useState(false);
  const changes = useLoad(
    async () => (await getDiff(name, version, target)).filter(isRestored),
    [version],
    'never',
  );

  const word = (change: Difference): Wording => {
    const wording = functionWording(change);
    if (change.path === '/status' && keepStatus) return { ...wording, note: `Stays ${status}` };
    if (change.path === '/is_deleted') return { ...wording, note: 'No longer deleted' };
    if (!wording.isSecret) return wording;
    const notes = {
      add: `Comes back, with its value from v${target}`,
      remove: 'Is removed',
      replace: keepSecrets ? 'Keeps today’s value' : `Goes back to its value from v${target}`,
    };
    return { ...wording, note: notes[change.op] };
  };
  const submit = async (form: FormData): Promise<string> => {
    const options = {
      keep_secrets: keepSecrets,
      keep_status: keepStatus,
      change_reason: textOf(form, 'reason'),
    };
    const after = await rollBack(base, { target_version: target, ...options });
    return `${name} is back to v${target}, as v${after.version}.`;
  };

  const verb = is_deleted ? 'Restore' : 'Roll back';
  return (
    <FormDialog
      title={`${verb} ${name} to v${target}`}
      verb={verb}
      wide
      disabled={!changes.data}
      submit={submit}
      onClose={closeDialog}
    >
      {newerVersionNotice}
      <p class="muted">
        This adds v{version + 1} as a copy of v{target}. The history keeps v{version}, so you can undo it.
      </p>
      <h3>What will change</h3>
      <Loaded from={changes}>
        {(list) => (
          <>
            <Differences changes={list} word={word} />
            {list.some(isReplacedSecret) ? (
              <Check initial={keepSecrets} onToggle={setKeepSecrets}>
                Keep today’s secrets <small>Choose this if an old value has leaked or expired.</small>
              </Check>
            ) : (
              !list.some((change) => secretOf(change) ?? /^\/trigger(\/Webhook)?$/.test(change.path)) && (
                <small>No secret changes.</small>
              )
            )}
            {list.some(({ path }) => path === '/status') && (
              <Check initial={keepStatus} onToggle={setKeepStatus}>
                Keep it {status}
              </Check>
            )}
          </>
        )}
      </Loaded>
      {mayReplay(details) && <VersionVerdict name={name} version={target} />}
      {base.config.record && <MissingRight right="functions.replay" to="replay recorded calls first" />}
      <ReasonField placeholder={`rollback to v${target}`} />
    </FormDialog>
  );
}
