import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { textOf } from '../ui/fields';
import { Icon } from '../ui/icon';

/** A text area, because an input would drop the line breaks of a pasted key. */
function Value({ name, label, placeholder }: { name: string; label: string; placeholder: string }): VNode {
  return (
    <textarea
      name={name}
      aria-label={label}
      placeholder={placeholder}
      rows={1}
      spellcheck={false}
      autocomplete="off"
    />
  );
}

export function EnvironmentFields({
  stored,
  placeholder = 'unchanged',
}: {
  stored: string[];
  placeholder?: string;
}): VNode {
  const [added, setAdded] = useState(0);
  return (
    <fieldset class="stack tight">
      <legend>Environment</legend>
      {stored.map((variable, index) => (
        <div key={variable} class="variable">
          <code>{variable}</code>
          <Value name={`stored.${index}`} label={`New value of ${variable}`} placeholder={placeholder} />
          <label class="check">
            <input type="checkbox" name={`remove.${index}`} aria-label={`Remove ${variable}`} /> Remove
          </label>
        </div>
      ))}
      {Array.from({ length: added }, (_, index) => (
        <div key={index} class="variable">
          <input name="variable" aria-label="Variable name" placeholder="NAME" autocomplete="off" />
          <Value name="value" label="Variable value" placeholder="value" />
        </div>
      ))}
      <div class="row spread">
        <button type="button" class="small" onClick={() => setAdded(added + 1)}>
          <Icon name="plus" /> Add a variable
        </button>
        <small>Every value is sealed as a secret.</small>
      </div>
    </fieldset>
  );
}

/** A merge patch that names only the variables that were touched. */
export function environmentIn(form: FormData, stored: string[]): object {
  const patch = new Map<string, string | null>();
  stored.forEach((variable, index) => {
    const value = form.has(`remove.${index}`) ? null : textOf(form, `stored.${index}`);
    if (value !== undefined) patch.set(variable, value);
  });
  const values = form.getAll('value') as string[];
  (form.getAll('variable') as string[]).forEach((variable, index) => {
    const value = values[index] ?? '';
    if (variable || value) patch.set(variable.trim(), value);
  });
  return Object.fromEntries(patch);
}
