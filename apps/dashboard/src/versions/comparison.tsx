import type { ComponentChildren, VNode } from 'preact';
import type { Difference } from '../api/types';
import { positiveNumber, setQuery, useAddress } from '../state/router';
import { useLoad } from '../state/use-load';
import { Card } from '../ui/layout';
import { Empty, Loaded } from '../ui/states';
import { Differences, type Wording } from './differences';

interface Compared {
  from: number;
  to: number;
}

/** The two versions that the address names. By default, the latest and the one before. */
export function useCompared(latest: number): Compared {
  const { query } = useAddress();
  const to = positiveNumber(query.to) ?? latest;
  return { from: positiveNumber(query.from) ?? Math.max(1, to - 1), to };
}

interface PickerProps {
  label: string;
  value: number;
  latest: number;
  onPick: (version: number) => void;
}

export function VersionPicker({ label, value, latest, onPick }: PickerProps): VNode {
  const versions = Array.from({ length: latest }, (_, index) => latest - index);
  return (
    <select aria-label={label} value={value} onChange={(event) => onPick(Number(event.currentTarget.value))}>
      {versions.map((version) => (
        <option key={version} value={version}>
          v{version}
        </option>
      ))}
    </select>
  );
}

interface ComparisonProps {
  latest: number;
  read: (from: number, to: number) => Promise<Difference[]>;
  /** Whatever else `read` depends on. */
  variant?: unknown;
  word?: (change: Difference) => Wording;
  /** Shown below the differences. */
  detail?: (changes: Difference[]) => ComponentChildren;
  children?: ComponentChildren;
}

export function Comparison({ latest, read, variant, word, detail, children }: ComparisonProps): VNode {
  const { from, to } = useCompared(latest);
  const changes = useLoad(() => read(from, to), [from, to, variant], 'never');
  const pickers = (
    <>
      <VersionPicker
        label="From version"
        value={from}
        latest={latest}
        onPick={(picked) => setQuery({ from: picked, to })}
      />
      <span class="muted">to</span>
      <VersionPicker
        label="To version"
        value={to}
        latest={latest}
        onPick={(picked) => setQuery({ from, to: picked })}
      />
    </>
  );
  return (
    <Card title="Changes" tools={pickers}>
      {from === to ? (
        <Empty title={to === 1 ? 'This is the first version' : 'These are the same version'}>
          {latest > 1 ? 'Choose two versions to compare.' : 'Each later change will show here.'}
        </Empty>
      ) : (
        <div class="body stack">
          <Loaded from={changes}>{(list) => <Differences changes={list} word={word} />}</Loaded>
          {changes.data && detail?.(changes.data)}
          <div class="row spread">{children}</div>
        </div>
      )}
    </Card>
  );
}
