/** The smallest round number at or above `value` whose half is round too. */
export function roundUp(value: number): number {
  if (value <= 0) return 2;
  const unit = 10 ** Math.floor(Math.log10(value));
  return unit * ([1, 2, 3, 4, 6, 8].find((factor) => factor * unit >= value) ?? 10);
}

/** A path through the values that breaks where one is missing. A lone value shows as a dot. */
export function linePath(
  values: (number | null)[],
  x: (index: number) => number,
  y: (value: number) => number,
): string {
  const steps = values.map((value, index) => {
    if (value === null) return '';
    const point = `${x(index).toFixed(1)} ${y(value).toFixed(1)}`;
    return (values[index - 1] ?? null) === null ? `M${point}h0` : `L${point}`;
  });
  return steps.join('');
}

export interface Mark {
  x: number;
  first: number;
  last: number;
}

/** Versions too close to label one by one share a label. `placed` is oldest first. */
export function joinMarks(placed: { x: number; version: number }[], room: number): Mark[] {
  const marks: Mark[] = [];
  for (const { x, version } of placed) {
    const before = marks.at(-1);
    if (before && x - before.x < room) before.last = version;
    else marks.push({ x, first: version, last: version });
  }
  return marks;
}
