import type { VNode } from 'preact';
import { listFunctions } from '../api/functions';
import { functionLink, setQuery } from '../state/router';
import { usePages } from '../state/use-load';
import { Badge, VersionTag } from '../ui/badge';
import { Card } from '../ui/layout';
import { Empty, Listed } from '../ui/states';

/** What a datetime-local field shows for this time. */
function localText(time: string): string {
  const date = new Date(time);
  if (Number.isNaN(date.getTime())) return '';
  return new Date(date.getTime() - date.getTimezoneOffset() * 60_000).toISOString().slice(0, 19);
}

/** The field is in the reader's zone and the address in UTC, so that a shared one means the same moment. */
export function AsOfPicker({ asOf }: { asOf?: string }): VNode {
  const pick = ({ value }: HTMLInputElement): void => {
    if (value) setQuery({ as_of: new Date(value).toISOString() });
  };
  return (
    <>
      <label class="row">
        As of
        <input
          type="datetime-local"
          step="1"
          max="9999-12-31T00:00"
          value={localText(asOf ?? '')}
          onChange={(event) => pick(event.currentTarget)}
        />
      </label>
      {asOf && <button onClick={() => setQuery({ as_of: undefined })}>Back to now</button>}
    </>
  );
}

export function DeployedThen({ asOf }: { asOf: string }): VNode {
  const pages = usePages((cursor) => listFunctions({ as_of: asOf, status: 'all', cursor }), [asOf], 'never');
  return (
    <Card title="Deployed then">
      <Listed from={pages} empty={<Empty title="Nothing was deployed" />}>
        {(functions) => (
          <ul class="items">
            {functions.map(({ name, version, status }) => (
              <li key={name}>
                <a class="name" href={functionLink(name, 'history', { to: version })}>
                  {name} <VersionTag version={version} />
                </a>
                <Badge state={status} />
              </li>
            ))}
          </ul>
        )}
      </Listed>
    </Card>
  );
}
