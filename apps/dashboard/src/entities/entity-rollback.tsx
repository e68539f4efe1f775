import type { VNode } from 'preact';
import { getEntityDiff, rollBackEntity } from '../api/entities';
import type { Change } from '../api/types';
import { closeDialog, useBaseVersion } from '../editing/base-version';
import { useLoad } from '../state/use-load';
import { FormDialog } from '../ui/dialog';
import { ReasonField, textOf } from '../ui/fields';
import { Loaded } from '../ui/states';
import { Differences } from '../versions/differences';

export function EntityRollback({
  id,
  latest,
  target,
}: {
  id: string;
  latest: Change;
  target: number;
}): VNode {
  const [{ version, change_type }, newerVersionNotice] = useBaseVersion(latest);
  const changes = useLoad(() => getEntityDiff(id, version, target), [version, target], 'never');
  const submit = async (form: FormData): Promise<string> => {
    const after = await rollBackEntity(id, version, {
      target_version: target,
      change_summary: textOf(form, 'reason'),
    });
    return `${after.name} is back to v${target}, as v${after.current_version}.`;
  };
  const verb = change_type === 'delete' ? 'Restore' : 'Roll back';
  return (
    <FormDialog
      title={`${verb} to v${target}`}
      verb={verb}
      wide
      disabled={!changes.data}
      submit={submit}
      onClose={closeDialog}
    >
      {newerVersionNotice}
      <h3>What will change</h3>
      <Loaded from={changes}>{(list) => <Differences changes={list} />}</Loaded>
      <ReasonField placeholder={`Rolled back to version ${target}`} />
    </FormDialog>
  );
}
