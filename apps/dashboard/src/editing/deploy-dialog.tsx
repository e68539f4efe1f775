import type { VNode } from 'preact';
import { deploy } from '../api/functions';
import { followAddress, functionLink } from '../state/router';
import { FormDialog } from '../ui/dialog';
import { Field, ReasonField, textOf } from '../ui/fields';
import { closeDialog } from './base-version';
import { binaryParts } from './binary-parts';
import { ConfigFields, configIn } from './config-fields';
import { TriggerFields, triggerIn } from './trigger-fields';

async function submit(form: FormData): Promise<string> {
  const parts = binaryParts(form);
  const description = textOf(form, 'description');
  if (description) parts.set('description', description);
  parts.set('name', textOf(form, 'name')?.trim() ?? '');
  parts.set('trigger', JSON.stringify(triggerIn(form)));
  parts.set('config', JSON.stringify(configIn(form)));
  const { name } = await deploy(parts);
  closeDialog();
  location.hash = functionLink(name);
  followAddress();
  return `${name} is deployed.`;
}

export function DeployDialog(): VNode {
  return (
    <FormDialog title="Deploy a function" verb="Deploy" wide submit={submit} onClose={closeDialog}>
      <Field
        label="Name"
        name="name"
        required
        hint="Lower-case letters, digits, - and _, starting with a letter."
      />
      <Field label="Binary" name="wasm" kind="file" required hint="A WebAssembly module or WASI component." />
      <Field label="Description" name="description" />
      <TriggerFields trigger="Http" />
      <details>
        <summary>Limits, environment and recording</summary>
        <div class="stack">
          <ConfigFields />
        </div>
      </details>
      <ReasonField />
    </FormDialog>
  );
}
