import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { allFunctions } from '../api/functions';
import type { DeployedFunction, Difference } from '../api/types';
import { currentEnvironment, environmentLink } from '../state/environment';
import { functionLink, setQuery, useAddress } from '../state/router';
import { can } from '../state/session';
import { useLoad } from '../state/use-load';
import { plural } from '../ui/format';
import { Card } from '../ui/layout';
import { Empty, Loaded } from '../ui/states';
import { Differences, type Wording } from '../versions/differences';
import { functionWording } from '../versions/function-wording';
import { differs, isPromotable, type Pairing, pairUp } from './compare';
import { PromoteDialog } from './promote-dialog';

interface Sides {
  from: string;
  to: string;
}

function Side({ environment, deployed }: { environment: string; deployed?: DeployedFunction }): VNode {
  if (!deployed) return <span class="muted">not in {environment}</span>;
  return (
    <a href={environmentLink(environment, functionLink(deployed.name))}>
      v{deployed.version} in {environment}
    </a>
  );
}

function Row({ pairing, from, to, onPromote }: Sides & { pairing: Pairing; onPromote: () => void }): VNode {
  const { name, source, target, changes } = pairing;
  const word = (change: Difference): Wording => {
    const wording = functionWording(change);
    return wording.isSecret ? { ...wording, note: `Only in ${change.op === 'add' ? from : to}` } : wording;
  };
  return (
    <section class="pairing" aria-label={name}>
      <div class="row spread">
        <p>
          <strong class="name">{name}</strong> <Side environment={from} deployed={source} />,{' '}
          <Side environment={to} deployed={target} />
        </p>
        {can('functions.write') && isPromotable(pairing) && (
          <button class="small" aria-label={`Promote ${name}`} onClick={onPromote}>
            Promote
          </button>
        )}
      </div>
      {changes.length > 0 && <Differences changes={changes} word={word} />}
    </section>
  );
}

function Picker({
  label,
  parameter,
  ids,
  value,
}: {
  label: string;
  parameter: string;
  ids: string[];
  value: string;
}): VNode {
  return (
    <label class="row">
      {label}
      <select
        class="switcher"
        aria-label={label}
        value={value}
        onChange={(event) => setQuery({ [parameter]: event.currentTarget.value })}
      >
        {ids.map((id) => (
          <option key={id}>{id}</option>
        ))}
      </select>
    </label>
  );
}

/** `ids` has two or more. */
export function ComparisonCard({ ids }: { ids: string[] }): VNode {
  const { query } = useAddress();
  const among = (options: string[], wanted?: string): string =>
    options.find((id) => id === wanted) ?? options[0] ?? '';
  const from = among(ids, query.from ?? currentEnvironment());
  const others = ids.filter((id) => id !== from);
  const to = among(others, query.to);
  // As it was when the button was pressed, so that what is promoted is what was read.
  const [chosen, setChosen] = useState<Pairing>();
  const pairings = useLoad(
    async () => pairUp(...(await Promise.all([allFunctions(from), allFunctions(to)]))),
    [from, to],
    'poll',
  );
  const tools = (
    <>
      <Picker label="From" parameter="from" ids={ids} value={from} />
      <Picker label="To" parameter="to" ids={others} value={to} />
    </>
  );
  return (
    <Card title="What differs" tools={tools}>
      <Loaded from={pairings}>
        {(all) => {
          const differing = all.filter(differs);
          if (differing.length === 0)
            return <Empty title="Nothing differs">The values of secrets are not compared.</Empty>;
          return (
            <>
              {differing.map((pairing) => (
                <Row
                  key={pairing.name}
                  pairing={pairing}
                  from={from}
                  to={to}
                  onPromote={() => setChosen(pairing)}
                />
              ))}
              <p class="pairing muted">
                A − marks the value in {to}, and a + that in {from}. The same in both:{' '}
                {plural(all.length - differing.length, 'function')}. The values of secrets are not compared.
              </p>
            </>
          );
        }}
      </Loaded>
      {chosen?.source && (
        <PromoteDialog
          source={chosen.source}
          target={chosen.target}
          to={to}
          onClose={() => setChosen(undefined)}
        />
      )}
    </Card>
  );
}
