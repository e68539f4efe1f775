import type { VNode } from 'preact';
import { getSource } from '../api/functions';
import type { FunctionSnapshot } from '../api/types';
import { positiveNumber, setQuery, useAddress } from '../state/router';
import { useLoad } from '../state/use-load';
import { Card } from '../ui/layout';
import { Empty, Loaded, Notice } from '../ui/states';
import { VersionPicker } from '../versions/comparison';
import type * as CodeViews from './code-views';

interface ShownSource {
  files: Map<string, string>;
  views: typeof CodeViews;
}

async function readSource(name: string, version: number): Promise<ShownSource | null> {
  const files = await getSource(name, version);
  return files && { files: new Map(Object.entries(files)), views: await import('./code-views') };
}

export function SourceTab({ current }: { current: FunctionSnapshot }): VNode {
  const { query } = useAddress();
  const version = positiveNumber(query.version) ?? current.version;
  const source = useLoad(() => readSource(current.name, version), [current.name, version], 'never');
  const paths = [...(source.data?.files.keys() ?? [])];
  const path = paths.find((known) => known === query.file) ?? paths[0] ?? '';
  const pickers = (
    <>
      {paths.length > 1 && (
        <select
          aria-label="File"
          value={path}
          onChange={(event) => setQuery({ file: event.currentTarget.value })}
        >
          {paths.map((known) => (
            <option key={known} value={known}>
              {known}
            </option>
          ))}
        </select>
      )}
      <VersionPicker
        label="Version"
        value={version}
        latest={current.version}
        onPick={(picked) => setQuery({ version: picked })}
      />
    </>
  );
  return (
    <Card title="Source" tools={pickers}>
      <Loaded from={source}>
        {(shown) =>
          shown ? (
            <div class="body stack">
              {query.file && query.file !== path && (
                <Notice tone="info">
                  v{version} has no file {query.file}.
                </Notice>
              )}
              <shown.views.FileText key={path} path={path} text={shown.files.get(path) ?? ''} />
            </div>
          ) : (
            <Empty title={`v${version} has no source`}>
              Only a binary built from TypeScript or JavaScript carries its files.
            </Empty>
          )
        }
      </Loaded>
    </Card>
  );
}
