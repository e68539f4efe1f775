import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { Check, Field, textOf } from '../ui/fields';

/** Lets a new version begin with a share of the calls. */
export function RolloutFields(): VNode {
  const [isOn, setIsOn] = useState(false);
  return (
    <>
      <Check onToggle={setIsOn}>Give it a share of the calls first, and roll it back if it fails more</Check>
      {isOn && <Field label="Share in percent" name="percent" kind="number" initial={10} required />}
      {isOn && <Field label="Minutes to watch" name="watch" kind="number" initial={10} required />}
    </>
  );
}

/** The request's `rollout`, if the form asks for one. */
export function rolloutIn(form: FormData): object | undefined {
  const percent = textOf(form, 'percent');
  return percent === undefined
    ? undefined
    : { percent: Number(percent), watch: 60 * Number(textOf(form, 'watch')) };
}
