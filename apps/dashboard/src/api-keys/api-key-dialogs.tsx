import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { createApiKey, type MadeKey, revokeApiKey } from '../api/api-keys';
import type { ApiKey } from '../api/types';
import { Dialog, FormDialog } from '../ui/dialog';
import { Field, textOf } from '../ui/fields';
import { Code } from '../ui/layout';

const DAY_MS = 86_400_000;
const ROLES: ApiKey['role'][] = ['invoker', 'viewer', 'developer', 'admin'];
const LIFETIME_DAYS: Record<string, number | undefined> = {
  Never: undefined,
  'In 7 days': 7,
  'In 30 days': 30,
  'In 90 days': 90,
  'In a year': 365,
};

function namesIn(form: FormData, field: string): string[] | undefined {
  return textOf(form, field)?.match(/[^\s,]+/g) ?? undefined;
}

interface CreateProps {
  /** The caller's own, if it is limited to some. */
  environments: string[] | undefined;
  onMade: (made: MadeKey) => void;
  onClose: () => void;
}

export function CreateKeyDialog({ environments, onMade, onClose }: CreateProps): VNode {
  const submit = async (form: FormData): Promise<string> => {
    const days = LIFETIME_DAYS[textOf(form, 'expires') ?? ''];
    const made = await createApiKey({
      name: textOf(form, 'name')?.trim(),
      role: textOf(form, 'role'),
      permissions: namesIn(form, 'permissions'),
      environments: namesIn(form, 'environments'),
      functions: namesIn(form, 'functions'),
      expires_at: days && new Date(Date.now() + days * DAY_MS).toISOString(),
    });
    onMade(made);
    return `Made ${made.name}.`;
  };
  return (
    <FormDialog title="New API key" verb="Make key" submit={submit} onClose={onClose}>
      <Field label="Name" name="name" required hint="The history shows its changes as key:NAME." />
      <Field label="Role" name="role" options={ROLES} />
      <Field label="More rights" name="permissions" hint="Beyond the role's, such as version.rollback." />
      <Field
        label="Only in these environments"
        name="environments"
        initial={environments?.join(', ')}
        placeholder="All"
      />
      <Field
        label="Only invoke these functions"
        name="functions"
        hint="If you name any, the key can do nothing else."
      />
      <Field label="Expires" name="expires" options={Object.keys(LIFETIME_DAYS)} />
    </FormDialog>
  );
}

export function MadeKeyDialog({ made, onClose }: { made: MadeKey; onClose: () => void }): VNode {
  const [label, setLabel] = useState('Copy');
  const copy = (): void =>
    void navigator.clipboard.writeText(made.key).then(
      () => setLabel('Copied'),
      () => setLabel('Copying was refused'),
    );
  return (
    <Dialog title={`The key for ${made.name}`} wide onClose={onClose}>
      <div class="dialog-body">
        <p>Copy it now. Annal keeps only its hash, and cannot show it again.</p>
        <Code>{made.key}</Code>
      </div>
      <footer>
        {/* A page has a clipboard only over HTTPS or on localhost. */}
        {isSecureContext && <button onClick={copy}>{label}</button>}
        <button class="primary" onClick={onClose}>
          Done
        </button>
      </footer>
    </Dialog>
  );
}

export function RevokeKeyDialog({ apiKey, onClose }: { apiKey: ApiKey; onClose: () => void }): VNode {
  const submit = async (): Promise<string> => {
    await revokeApiKey(apiKey.id);
    return `Revoked ${apiKey.name}.`;
  };
  return (
    <FormDialog title={`Revoke ${apiKey.name}`} verb="Revoke key" danger submit={submit} onClose={onClose}>
      <p>Whatever uses this key is refused within a second. It cannot be undone.</p>
    </FormDialog>
  );
}
