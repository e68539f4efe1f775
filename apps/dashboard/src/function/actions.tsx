import type { VNode } from 'preact';
import type { FunctionSnapshot } from '../api/types';
import { ConfigureDialog } from '../editing/configure-dialog';
import { DeleteDialog, StatusDialog } from '../editing/lifecycle-dialogs';
import { UploadDialog } from '../editing/upload-dialog';
import { RollbackDialog } from '../rollback/rollback-dialog';
import { EndDialog, ShareDialog } from '../rollout/rollout-dialogs';
import { positiveNumber, setQuery, useAddress } from '../state/router';
import { can } from '../state/session';
import { Icon } from '../ui/icon';
import { MissingRight } from '../ui/missing-right';
import type { FunctionDetails } from './details';

export function FunctionActions({ current }: { current: FunctionSnapshot }): VNode | null {
  if (current.is_deleted) return null;
  if (!can('functions.write'))
    return <MissingRight right="functions.write" to="pause, configure or upload" />;
  const whyNot = current.rollout ? 'Finish the rollout, or roll it back, first' : undefined;
  return (
    <>
      <button onClick={() => setQuery({ dialog: 'status' })}>
        {current.status === 'active' ? 'Pause' : 'Resume'}
      </button>
      <button disabled={!!whyNot} title={whyNot} onClick={() => setQuery({ dialog: 'configure' })}>
        Configure
      </button>
      <button disabled={!!whyNot} title={whyNot} onClick={() => setQuery({ dialog: 'upload' })}>
        <Icon name="upload" /> Upload
      </button>
    </>
  );
}

export function FunctionDialogs({ details }: { details: FunctionDetails }): VNode | null {
  const { current } = details;
  const { dialog, rollback } = useAddress().query;
  const target = positiveNumber(rollback);
  if (target && can('version.rollback'))
    return <RollbackDialog key={target} details={details} target={target} />;
  if (current.is_deleted) return null;
  if (dialog === 'delete' && can('version.delete')) return <DeleteDialog current={current} />;
  if (!can('functions.write')) return null;
  if (dialog === 'status') return <StatusDialog current={current} />;
  const { rollout } = current;
  if (rollout && dialog === 'share') return <ShareDialog current={current} rollout={rollout} />;
  if (rollout && (dialog === 'finish' || dialog === 'roll-back'))
    return <EndDialog current={current} rollout={rollout} isFinishing={dialog === 'finish'} />;
  if (dialog === 'configure') return <ConfigureDialog current={current} />;
  return dialog === 'upload' ? <UploadDialog details={details} /> : null;
}
