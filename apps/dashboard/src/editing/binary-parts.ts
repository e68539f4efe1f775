import { textOf } from '../ui/fields';

/** The parts that every upload has, taken from its form. */
export function binaryParts(form: FormData): FormData {
  const parts = new FormData();
  const reason = textOf(form, 'reason');
  if (reason) parts.set('change_reason', reason);
  parts.set('wasm', form.get('wasm') ?? '');
  return parts;
}
