/** A place in a source file. Lines and columns count from 1. */
export interface Place {
  /** Absolute. */
  file: string;
  line: number;
  column: number;
}

export interface Problem {
  message: string;
  place?: Place;
  /** The source line. */
  lineText?: string;
  /** What to do about it. */
  fix?: string;
}

/** The source cannot become a function. */
export class BuildError extends Error {
  /** `files` are those of the user's that were read. */
  constructor(
    readonly problems: Problem[],
    readonly files: string[] = [],
  ) {
    super(problems.map(({ message }) => message).join('\n'));
  }
}
