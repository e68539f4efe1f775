import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Trigger } from '../api/types';
import { Field, textOf } from '../ui/fields';

type Setting = Omit<Parameters<typeof Field>[0], 'initial'>;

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
  ],
  Event: [{ name: 'type', label: 'Event type', required: true, placeholder: 'user.order_placed' }],
};

/** A stored webhook secret goes back as its mask, which keeps it. */
export function TriggerFields({ trigger }: { trigger: Trigger }): VNode {
  const stored: Record<string, Record<string, string>> = trigger === 'Http' ? { Http: {} } : trigger;
  const [initial = 'Http'] = Object.keys(stored);
  const [kind, setKind] = useState(initial);
  return (
    <div class="fields">
      <Field
        label="Trigger"
        name="trigger"
        options={Object.keys(SETTINGS)}
        initial={initial}
        onChoose={setKind}
      />
      {SETTINGS[kind]?.map((setting) => (
        <Field
          key={setting.name}
          {...setting}
          name={`trigger.${setting.name}`}
          initial={stored[kind]?.[setting.name]}
        />
      ))}
    </div>
  );
}

export function triggerIn(form: FormData): object {
  const kind = textOf(form, 'trigger') ?? 'Http';
  const settings = SETTINGS[kind] ?? [];
  return { [kind]: Object.fromEntries(settings.map(({ name }) => [name, textOf(form, `trigger.${name}`)])) };
}
