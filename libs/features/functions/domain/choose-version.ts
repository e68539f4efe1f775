import { type FunctionState, isActive } from './definition';

/** What the work at hand asks of the version that runs it. */
export interface VersionHint {
  /** A delivery was made for this version, and must wait until this process has heard of it. */
  atLeast?: number;
}

/** Undefined if no version may run now. */
export function chooseVersion(
  latest: FunctionState | undefined,
  hint?: VersionHint,
): FunctionState | undefined {
  return latest && isActive(latest) && latest.version >= (hint?.atLeast ?? 0) ? latest : undefined;
}
