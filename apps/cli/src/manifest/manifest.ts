import { type Problem, ValidationError } from '#base/errors';
import { type Json, type JsonObject } from '#base/json';
import { validate } from '#base/validation';
import type { CliError } from '../errors';
import { withAdvice } from './advice';
import { takes } from './json-schema';
import { describeMistake, type Mistake, refuseMistakes } from './mistakes';
import { manifestSchema } from './schema';
import { parseYaml } from './yaml-syntax';
import { type Place, YamlValues } from './yaml-values';

/** A function as one part of the file has it. A section with nothing in it is null. */
export interface Declaration {
  main?: string;
  description?: string | null;
  trigger?: Json;
  config?: JsonObject | null;
  vars?: Record<string, string | null> | null;
  secrets?: string[] | null;
  webhook_secret_from?: string;
  verify_token_from?: string;
}

type Declarations = Record<string, Declaration> | null;

interface Content {
  functions?: Declarations;
  environments?: Record<string, { url?: string; functions?: Declarations } | null> | null;
}

/** An annal.yaml that fits the schema. It can trace any later problem to its line. */
export class Manifest {
  /** As written, not as validated, since zod's records drop a key named `__proto__`. */
  readonly content: Content;
  readonly warnings: string[];
  private readonly places: Map<string, Place>;

  constructor(
    text: string,
    readonly file: string,
  ) {
    const { root, places, warnings } = new YamlValues(file, parseYaml(text, file), (keys) =>
      takes('string', keys),
    );
    this.places = places;
    this.warnings = warnings.map((warning) => describeMistake(file, warning));
    this.content = root as Content;
    try {
      validate(manifestSchema, root);
    } catch (error) {
      throw error instanceof ValidationError ? this.refusal(error.fields.details as Problem[]) : error;
    }
  }

  has(path: string): boolean {
    return this.places.has(path);
  }

  /** The problem, after its file and line. */
  describe(problem: Problem): string {
    return describeMistake(this.file, this.locate(problem));
  }

  refusal(problems: Problem[]): CliError {
    return refuseMistakes(
      this.file,
      problems.map((problem) => this.locate(problem)),
    );
  }

  /** What is missing has no line, so it gets that of the nearest thing that would hold it. */
  private locate(problem: Problem): Mistake {
    const steps = problem.path.split('.');
    while (steps.length > 0 && !this.has(steps.join('.'))) steps.pop();
    const { line = 1, keys = [] } = this.places.get(steps.join('.')) ?? {};
    return {
      line,
      path: problem.path,
      message: this.has(problem.path) ? withAdvice(problem, keys) : problem.message,
    };
  }
}
