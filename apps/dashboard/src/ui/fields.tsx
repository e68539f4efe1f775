import type { ComponentChildren, VNode } from 'preact';
import { useId } from 'preact/hooks';

const KINDS = {
  text: { type: 'text' },
  number: { type: 'number', step: 'any' },
  password: { type: 'password' },
  file: { type: 'file', accept: '.wasm' },
} as const;

interface FieldProps {
  label: string;
  name: string;
  hint?: string;
  initial?: string | number;
  kind?: keyof typeof KINDS;
  required?: boolean;
  placeholder?: string;
  /** Makes it a list to choose from. */
  options?: readonly string[];
  onChoose?: (value: string) => void;
}

/** A field that keeps its own value until its form is read. */
export function Field(props: FieldProps): VNode {
  const { label, name, hint, initial, kind = 'text', required, placeholder, options, onChoose } = props;
  const id = useId();
  const shared = { id, name, required, 'aria-describedby': hint && `${id}-hint` };
  return (
    <div class="field">
      <label for={id}>{label}</label>
      {options ? (
        <select {...shared} onChange={(event) => onChoose?.(event.currentTarget.value)}>
          {options.map((option) => (
            <option key={option} selected={option === initial}>
              {option}
            </option>
          ))}
        </select>
      ) : (
        <input
          {...shared}
          {...KINDS[kind]}
          defaultValue={initial?.toString()}
          placeholder={placeholder}
          autocomplete="off"
          spellcheck={false}
        />
      )}
      {hint && <small id={`${id}-hint`}>{hint}</small>}
    </div>
  );
}

export function ReasonField({ placeholder = 'Kept in the history' }: { placeholder?: string }): VNode {
  return <Field label="Reason" name="reason" placeholder={placeholder} />;
}

interface CheckProps {
  name?: string;
  initial?: boolean;
  onToggle?: (isOn: boolean) => void;
  children: ComponentChildren;
}

export function Check({ name, initial, onToggle, children }: CheckProps): VNode {
  return (
    <label class="check">
      <input
        type="checkbox"
        name={name}
        defaultChecked={initial}
        onChange={(event) => onToggle?.(event.currentTarget.checked)}
      />
      <span>{children}</span>
    </label>
  );
}

/** A field's text, or undefined when it is empty. */
export function textOf(form: FormData, name: string): string | undefined {
  const value = form.get(name);
  return typeof value === 'string' && value !== '' ? value : undefined;
}

export function onSubmitted(use: (form: FormData) => void): (event: Event) => void {
  return (event) => {
    event.preventDefault();
    use(new FormData(event.currentTarget as HTMLFormElement));
  };
}
