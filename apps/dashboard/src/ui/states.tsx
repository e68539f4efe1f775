import type { ComponentChildren, VNode } from 'preact';
import type { Loading, Pages } from '../state/use-load';
import { Icon } from './icon';

interface NoticeProps {
  tone: 'good' | 'warn' | 'bad' | 'info';
  children: ComponentChildren;
  actions?: ComponentChildren;
  /** Its figures keep moving, so a screen reader must not announce each change. */
  ticking?: boolean;
}

export function Notice({ tone, children, actions, ticking }: NoticeProps): VNode {
  return (
    <div
      class={`notice ${tone}`}
      role={tone === 'bad' ? 'alert' : undefined}
      aria-live={ticking ? 'off' : undefined}
    >
      {tone !== 'info' && <Icon name={tone === 'good' ? 'check' : 'alert'} />}
      <div class="notice-text">{children}</div>
      {actions && <div class="row">{actions}</div>}
    </div>
  );
}

export function Problem({ error, retry }: { error?: Error; retry?: () => void }): VNode | null {
  if (!error) return null;
  const again = retry && (
    <button type="button" class="small" onClick={retry}>
      Try again
    </button>
  );
  return (
    <Notice tone="bad" actions={again}>
      {error.message}
    </Notice>
  );
}

export function Empty({ title, children }: { title: string; children?: ComponentChildren }): VNode {
  return (
    <div class="empty">
      <strong>{title}</strong>
      {children && <p>{children}</p>}
    </div>
  );
}

export function Skeleton(): VNode {
  return (
    <div class="skeleton" role="status" aria-label="Loading">
      <i />
      <i />
      <i />
    </div>
  );
}

interface LoadedProps<Data> {
  from: Loading<Data>;
  children: (data: Data) => ComponentChildren;
}

/** When a refresh fails, what was read before stays, under the error. */
export function Loaded<Data>({ from: { data, error, reload }, children }: LoadedProps<Data>): VNode {
  return (
    <>
      <Problem error={error} retry={reload} />
      {data === undefined ? !error && <Skeleton /> : children(data)}
    </>
  );
}

interface ListedProps<Item> extends LoadedProps<Item[]> {
  from: Pages<Item>;
  empty: VNode;
}

export function Listed<Item>({ from, empty, children }: ListedProps<Item>): VNode {
  return (
    <>
      <Loaded from={from}>{(items) => (items.length > 0 ? children(items) : empty)}</Loaded>
      {from.more && (
        <button type="button" class="more" onClick={from.more}>
          Show more
        </button>
      )}
    </>
  );
}
