import type { VNode } from 'preact';

const TONES: Partial<Record<string, string>> = {
  active: 'good',
  success: 'good',
  succeeded: 'good',
  same: 'good',
  fixed: 'good',
  paused: 'warn',
  timeout: 'warn',
  expired: 'warn',
  changed: 'warn',
  pending: 'info',
  public: 'info',
  running: 'info',
  failing: 'bad',
  failed: 'bad',
  error: 'bad',
  dead: 'bad',
};

export function Badge({ state }: { state: string }): VNode {
  return <span class={`badge ${TONES[state] ?? ''}`}>{state}</span>;
}

export function VersionTag({ version }: { version: number }): VNode {
  return <span class="version">v{version}</span>;
}
