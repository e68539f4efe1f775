import type { VNode } from 'preact';
import type { Config } from '../api/types';
import { Field, textOf } from '../ui/fields';

type Grants = Config['grants'];

const KINDS = { entities: 'Entity types', streams: 'Streams' } as const;
const ACCESS_LEVELS = ['read', 'write'] as const;

type Kind = keyof typeof KINDS;

function namesWith(access: string, names: Grants[Kind] = {}): string[] {
  return Object.keys(names).filter((name) => names[name] === access);
}

export function GrantFields({ config }: { config?: Config }): VNode {
  const grants = config?.grants ?? {};
  return (
    <details open={Object.keys(grants).length > 0}>
      <summary>State and grants</summary>
      <div class="fields">
        <Field label="Key-value store" name="kv" initial={config?.kv} placeholder="its own" />
        <Field label="May call" name="invoke" initial={grants.invoke?.join(', ')} placeholder="none" />
        {(Object.keys(KINDS) as Kind[]).flatMap((kind) =>
          ACCESS_LEVELS.map((access) => (
            <Field
              key={`${kind}-${access}`}
              label={`${KINDS[kind]} to ${access}`}
              name={`${kind}-${access}`}
              initial={namesWith(access, grants[kind]).join(', ')}
              placeholder="none"
            />
          )),
        )}
      </div>
      <small>Put commas between names. A name may end in *, and writing includes reading.</small>
    </details>
  );
}

function namesIn(form: FormData, field: string, before: string[] = []): string[] {
  const text = textOf(form, field) ?? '';
  // A stored name may itself hold a comma.
  if (text === before.join(', ')) return before;
  return text
    .split(',')
    .map((name) => name.trim())
    .filter(Boolean);
}

/** A merge patch, which removes the names that have left the form. */
export function grantsIn(form: FormData, before: Grants = {}): object {
  const patchOf = (kind: Kind): object => {
    const patch = new Map<string, string | null>(Object.keys(before[kind] ?? {}).map((name) => [name, null]));
    for (const access of ACCESS_LEVELS) {
      for (const name of namesIn(form, `${kind}-${access}`, namesWith(access, before[kind])))
        patch.set(name, access);
    }
    return Object.fromEntries(patch);
  };
  return { entities: patchOf('entities'), streams: patchOf('streams'), invoke: namesIn(form, 'invoke') };
}
