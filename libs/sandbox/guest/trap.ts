import { assemble, bodyOf, list, type Routine, Section, typeOf } from '../binary/encode';

const UNREACHABLE = 0x00;
let trap: Error | undefined;

/** An error that passes through a guest's `catch_all`. The engine lets no guest catch a real trap, whoever throws it. */
export function uncatchableError(): Error {
  if (trap) return trap;
  const start: Routine = { code: UNREACHABLE };
  const sections = new Map([
    [Section.type, list([typeOf(start)])],
    [Section.function, list([0])],
    [Section.start, 0],
    [Section.code, list([bodyOf(start)])],
  ]);
  try {
    new WebAssembly.Instance(new WebAssembly.Module(assemble(sections)));
  } catch (error) {
    trap = error as Error;
  }
  return trap as Error;
}
