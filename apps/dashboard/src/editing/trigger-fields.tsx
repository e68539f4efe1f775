import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Trigger } from '../api/types';
import { Field, textOf } from '../ui/fields';
import { triggerParts } from '../ui/trigger';

type Setting = Omit<Parameters<typeof Field>[0], 'initial'>;

/** The kinds that have a form. Any other is written as JSON. */
const SETTINGS: Record<string, Setting[]> = {
  Http: [],
  Database: [
    { name: 'table', label: 'Table', required: true },
    { name: 'operation', label: 'Operation', options: ['Insert', 'Update', 'Delete'] },
  ],
  Schedule: [
    { name: 'cron', label: 'Cron', required: true, placeholder: '0 */6 * * *' },
    { name: 'timezone', label: 'Time zone', placeholder: 'UTC' },
    { name: 'missed', label: 'Missed runs', options: ['latest', 'all', 'skip'] },
  ],
  Webhook: [
    { name: 'secret', label: 'Webhook secret', kind: 'password', required: true },
    { name: 'scheme', label: 'Scheme', options: ['hmac', 'stripe', 'standard', 'shopify', 'slack'] },
    { name: 'verify_token', label: 'Verify token', kind: 'password', placeholder: 'only for Meta' },
  ],
  Event: [{ name: 'type', label: 'Event type', required: true, placeholder: 'user.order_placed' }],
};

const OTHER = 'Other';

/** A stored secret is shown as its mask. Sending the mask back keeps the secret. */
export function TriggerFields({ trigger }: { trigger: Trigger }): VNode {
  const stored = triggerParts(trigger);
  const initial = stored.kind in SETTINGS ? stored.kind : OTHER;
  const [kind, setKind] = useState(initial);
  const values = (kind === initial ? stored.settings : {}) as Record<string, string>;
  return (
    <div class="fields">
      <Field
        label="Trigger"
        name="trigger"
        options={[...Object.keys(SETTINGS), OTHER]}
        initial={initial}
        onChoose={setKind}
      />
      {SETTINGS[kind]?.map((setting) => (
        <Field
          key={setting.name}
          {...setting}
          name={`trigger.${setting.name}`}
          initial={values[setting.name]}
        />
      ))}
      {kind === OTHER && (
        <Field
          label="Kind and settings"
          name="trigger.json"
          required
          placeholder='{"Kind": {"setting": "value"}}'
          initial={initial === OTHER ? JSON.stringify(trigger) : undefined}
        />
      )}
    </div>
  );
}

function parseTrigger(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    throw new Error('The kind and settings must be JSON, such as {"Event": {"type": "user.signed_up"}}.');
  }
}

export function triggerIn(form: FormData): unknown {
  const kind = textOf(form, 'trigger') ?? 'Http';
  if (kind === OTHER) return parseTrigger(textOf(form, 'trigger.json') ?? '');
  const settings = SETTINGS[kind] ?? [];
  return { [kind]: Object.fromEntries(settings.map(({ name }) => [name, textOf(form, `trigger.${name}`)])) };
}
