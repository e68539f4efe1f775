import type { ComponentChildren, VNode } from 'preact';
import { useEffect } from 'preact/hooks';
import { escapeDirectionControls } from './direction-controls';

interface HeadingProps {
  title: string;
  tags?: ComponentChildren;
  about?: ComponentChildren;
  children?: ComponentChildren;
}

export function PageHeading({ title, tags, about, children }: HeadingProps): VNode {
  useEffect(() => {
    document.title = `${escapeDirectionControls(title)} · Annal`;
  }, [title]);
  return (
    <header class="page-heading">
      <div>
        <div class="row">
          <h1>{title}</h1>
          {tags}
        </div>
        {about && <p class="muted">{about}</p>}
      </div>
      <div class="row">{children}</div>
    </header>
  );
}

interface CardProps {
  title: string;
  tools?: ComponentChildren;
  children: ComponentChildren;
}

export function Card({ title, tools, children }: CardProps): VNode {
  return (
    <section class="card" aria-label={title}>
      <header>
        <h2 tabIndex={-1}>{title}</h2>
        <div class="row">{tools}</div>
      </header>
      {children}
    </section>
  );
}

/** Facts without a value are left out. */
export function Facts({ of }: { of: Record<string, ComponentChildren> }): VNode {
  const known = Object.entries(of).filter(([, value]) => value);
  return (
    <dl class="facts">
      {known.map(([name, value]) => (
        <div key={name}>
          <dt>{name}</dt>
          <dd>{value}</dd>
        </div>
      ))}
    </dl>
  );
}

interface TableProps {
  /** A heading may be followed by `|` and the classes of its column. */
  columns: string[];
  children: ComponentChildren;
}

export function Table({ columns, children }: TableProps): VNode {
  return (
    <div class="table">
      <table>
        <thead>
          <tr>
            {columns.map((column) => {
              const [heading, classes] = column.split('|');
              return (
                <th key={column} scope="col" class={classes}>
                  {heading}
                </th>
              );
            })}
          </tr>
        </thead>
        <tbody>{children}</tbody>
      </table>
    </div>
  );
}

export function Code({ children }: { children: ComponentChildren }): VNode {
  return (
    <pre class="code" tabIndex={0}>
      {children}
    </pre>
  );
}
