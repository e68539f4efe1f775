import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { hasCode } from '../api/client';
import { promote } from '../api/functions';
import type { DeployedFunction, ReplayReport } from '../api/types';
import { EnvironmentFields, environmentIn } from '../editing/environment-fields';
import { REPLAYED_CALLS } from '../replay/outcomes';
import { Verdict } from '../replay/verdict';
import { RolloutFields, rolloutIn } from '../rollout/rollout-fields';
import { can } from '../state/session';
import { FormDialog } from '../ui/dialog';
import { Check, Field, ReasonField, textOf } from '../ui/fields';

interface PromoteProps {
  source: DeployedFunction;
  /** Missing if the function is new there. */
  target?: DeployedFunction;
  to: string;
  onClose: () => void;
}

export function PromoteDialog({ source, target, to, onClose }: PromoteProps): VNode {
  const { name, environment_id: from, version, trigger } = source;
  const [refusal, setRefusal] = useState<ReplayReport>();
  const variables = target ? [] : Object.keys(source.config.environment);
  const webhook =
    !target && typeof trigger === 'object' && 'Webhook' in trigger ? trigger.Webhook : undefined;
  const submit = async (form: FormData): Promise<string> => {
    setRefusal(undefined);
    const json = {
      from,
      version,
      trigger: webhook && {
        Webhook: { ...webhook, secret: textOf(form, 'secret'), verify_token: textOf(form, 'verify_token') },
      },
      config: { environment: environmentIn(form, variables) },
      rollout: rolloutIn(form),
      change_reason: textOf(form, 'reason'),
    };
    try {
      const promoted = await promote(
        name,
        to,
        json,
        { verify: form.has('verify') ? REPLAYED_CALLS : undefined },
        target?.version,
      );
      return `${name} is at v${promoted.version} in ${to}.`;
    } catch (error) {
      if (hasCode(error, 'REPLAY_REGRESSION')) setRefusal(error.body as ReplayReport);
      throw error;
    }
  };
  return (
    <FormDialog title={`Promote ${name} to ${to}`} verb="Promote" submit={submit} onClose={onClose}>
      <p>
        {target
          ? `It takes the binary of v${version} in ${from}, and keeps its trigger, settings and secrets.`
          : `It is new in ${to}, so it takes the binary, trigger and settings of v${version} in ${from}. Secrets are never copied.`}
      </p>
      {variables.length > 0 && <EnvironmentFields stored={variables} placeholder={`its value in ${to}`} />}
      {webhook && <Field label="Webhook secret" name="secret" kind="password" required />}
      {webhook?.verify_token && <Field label="Verify token" name="verify_token" kind="password" />}
      <ReasonField />
      {target?.config.record && can('functions.replay') && (
        <Check name="verify" initial>
          Replay the last {REPLAYED_CALLS} calls that {to} recorded first, and refuse it if one breaks
        </Check>
      )}
      {target && <RolloutFields />}
      {refusal && <Verdict report={refusal} candidate="this binary" />}
    </FormDialog>
  );
}
