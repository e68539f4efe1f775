import type { VNode } from 'preact';
import type { Config } from '../api/types';
import { Check, Field, textOf } from '../ui/fields';
import { MIB } from '../ui/format';
import { CallerFields, callersIn } from './caller-fields';
import { EnvironmentFields, environmentIn } from './environment-fields';
import { GrantFields, grantsIn } from './grant-fields';

const variablesOf = (config?: Config): string[] => Object.keys(config?.environment ?? {});

export function ConfigFields({ config }: { config?: Config }): VNode {
  return (
    <>
      <div class="fields">
        <Field label="Time-out (s)" name="timeout" kind="number" initial={config?.timeout} placeholder="10" />
        <Field
          label="Memory (MiB)"
          name="memory"
          kind="number"
          initial={config && config.max_memory / MIB}
          placeholder="128"
        />
        <Field
          label="Concurrency"
          name="concurrency"
          kind="number"
          initial={config?.max_concurrency}
          placeholder="default"
        />
        <Field label="Input and output" name="io" options={['raw', 'cgi', 'json']} initial={config?.io} />
        <Field
          label="Attempts"
          name="attempts"
          kind="number"
          initial={config?.retry.max_attempts}
          placeholder="5"
        />
        <Field
          label="Back-off (s)"
          name="backoff"
          kind="number"
          initial={config?.retry.backoff}
          placeholder="1"
        />
        <Field label="Entry point" name="entrypoint" initial={config?.entrypoint} placeholder="default" />
        <Field
          label="Events while paused"
          name="while_paused"
          options={['drop', 'hold']}
          initial={config?.while_paused}
        />
      </div>
      <Field
        label="Allowed hosts"
        name="hosts"
        initial={config?.allowed_hosts.join(', ')}
        placeholder="api.example.com, *.example.org"
      />
      <CallerFields config={config} />
      <GrantFields config={config} />
      <EnvironmentFields stored={variablesOf(config)} />
      <Check name="record" initial={config?.record}>
        Record invocations, so that they can be replayed
      </Check>
      <Check name="ordered" initial={config?.ordered}>
        Run deliveries one at a time, in order
      </Check>
    </>
  );
}

/** A merge patch, in which an empty field restores the default. */
export function configIn(form: FormData, before?: Config): object {
  const number = (name: string): number | null => (textOf(form, name) ? Number(textOf(form, name)) : null);
  const memory = number('memory');
  return {
    timeout: number('timeout'),
    max_memory: memory && Math.round(memory * MIB),
    max_concurrency: number('concurrency'),
    io: textOf(form, 'io'),
    entrypoint: textOf(form, 'entrypoint') ?? null,
    retry: { max_attempts: number('attempts'), backoff: number('backoff') },
    allowed_hosts: textOf(form, 'hosts')?.match(/[^\s,]+/g) ?? [],
    kv: textOf(form, 'kv') ?? null,
    grants: grantsIn(form, before?.grants),
    environment: environmentIn(form, variablesOf(before)),
    record: form.has('record'),
    ordered: form.has('ordered'),
    while_paused: textOf(form, 'while_paused'),
    ...callersIn(form),
  };
}
