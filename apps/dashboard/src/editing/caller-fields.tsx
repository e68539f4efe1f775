import type { VNode } from 'preact';
import type { Config } from '../api/types';
import { Check, Field, textOf } from '../ui/fields';

export function CallerFields({ config }: { config?: Config }): VNode {
  return (
    <details open={!!config?.public || !!config?.cors || !!config?.rate_limit}>
      <summary>Public access, CORS and rate limit</summary>
      <div class="stack">
        <Check name="public" initial={config?.public}>
          Let anyone call it, with no token
        </Check>
        <div class="fields">
          <Field
            label="CORS origins"
            name="origins"
            initial={config?.cors?.origins.join(', ')}
            placeholder="none"
            hint="Such as https://app.example, or *."
          />
          <Field
            label="Rate limit"
            name="rate_limit"
            kind="number"
            initial={config?.rate_limit}
            placeholder="none"
            hint="Calls a second in each process."
          />
        </div>
      </div>
    </details>
  );
}

/** Their part of the config's merge patch. */
export function callersIn(form: FormData): object {
  const origins = textOf(form, 'origins')?.match(/[^\s,]+/g);
  const rate = textOf(form, 'rate_limit');
  return {
    public: form.has('public'),
    cors: origins ? { origins } : null,
    rate_limit: rate ? Number(rate) : null,
  };
}
