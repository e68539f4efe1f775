import type { ComponentChildren, VNode } from 'preact';
import type { Change } from '../api/types';
import { MissingRight } from '../ui/missing-right';
import { Time } from '../ui/time';
import { Actor } from './actor';
import { changeVerb, Verified } from './change-text';

interface TimelineProps<Entry> {
  entries: Entry[];
  linkTo: (entry: Entry) => string;
  selected?: number;
  suspect?: number;
  /** Figures and buttons for an entry. */
  extras: (entry: Entry) => ComponentChildren;
}

export function Timeline<Entry extends Change>(props: TimelineProps<Entry>): VNode {
  const { entries, linkTo, selected, suspect, extras } = props;
  return (
    <>
      <ol class="timeline">
        {entries.map((entry) => (
          <li key={entry.version} class={entry.version === selected ? 'selected' : undefined}>
            <span class={`version ${entry.version === suspect ? 'bad' : ''}`}>v{entry.version}</span>
            <div>
              <a href={linkTo(entry)} aria-label={`v${entry.version}: ${changeVerb(entry)}`}>
                {changeVerb(entry)}
              </a>{' '}
              <span class="muted">
                by <Actor id={entry.actor_id} cause={entry.caused_by} />, <Time at={entry.recorded_at} />
              </span>
              {entry.change_reason && (
                <p class="reason">
                  <bdi>{entry.change_reason}</bdi>
                </p>
              )}
              <Verified change={entry} />
              <div class="extras">{extras(entry)}</div>
            </div>
          </li>
        ))}
      </ol>
      {entries.length > 1 && <MissingRight right="version.rollback" to="roll back" />}
    </>
  );
}
