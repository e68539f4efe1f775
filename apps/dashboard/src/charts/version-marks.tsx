import type { VNode } from 'preact';
import { functionLink } from '../state/router';
import { joinMarks } from './geometry';

interface MarksProps {
  name: string;
  /** Oldest first. */
  placed: { x: number; version: number }[];
  suspect?: number;
  height: number;
  width: number;
}

const LABEL_ROOM = 58;

export function VersionLines({ placed, suspect, height }: MarksProps): VNode {
  return (
    <g>
      {placed.map(({ x, version }) => (
        <path
          key={version}
          class={`mark-line ${version === suspect ? 'bad' : ''}`}
          d={`M${x} 20V${height}`}
        />
      ))}
    </g>
  );
}

/** Each label leads to what its versions changed. */
export function VersionLabels({ name, placed, suspect = 0, width }: MarksProps): VNode {
  return (
    <g>
      {joinMarks(placed, LABEL_ROOM).map(({ x, first, last }) => {
        const label = first === last ? `v${first}` : `v${first}–${last}`;
        const size = 14 + 7 * label.length;
        const centre = Math.min(x, width - size / 2 - 2);
        return (
          <a
            key={first}
            class={`mark ${first <= suspect && suspect <= last ? 'bad' : ''}`}
            href={functionLink(name, 'history', { from: first - 1 || undefined, to: last })}
            aria-label={`What changed in ${label}`}
          >
            <rect x={centre - size / 2} y="2" width={size} height="19" rx="9.5" />
            <text x={centre} y="15.5" text-anchor="middle">
              {label}
            </text>
          </a>
        );
      })}
    </g>
  );
}
