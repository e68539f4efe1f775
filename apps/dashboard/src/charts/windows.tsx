import type { VNode } from 'preact';

import { useAddress } from '../state/router';
import { Choice } from '../ui/filters';

const WINDOWS = ['15m', '1h', '6h', '24h', '7d', '30d'];

export function useWindow(): string {
  const { window } = useAddress().query;
  return WINDOWS.find((known) => known === window) ?? '1h';
}

export function WindowPicker(): VNode {
  return <Choice label="Time window" parameter="window" options={WINDOWS} value={useWindow()} />;
}
