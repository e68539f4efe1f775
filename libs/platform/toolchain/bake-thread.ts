import { readFileSync } from 'node:fs';
import path from 'node:path';
import { parentPort } from 'node:worker_threads';
import { HANDLER_ENTRY, SOURCE_SECTION } from '#sandbox/domain';
import { Machine, type MachineEvents, type Need, ScriptError } from './engine/machine';
import { snapshot } from './engine/snapshot';
import { ENGINE_FOLDER } from './files';
import type { Position } from './source-map';

export interface BakeRequest {
  script: string;
  /** The content of the source section. */
  source: string;
}

/** `stack` is innermost first. */
export type BakeReply =
  | { wasm: Uint8Array; logs: string[] }
  | { need: Need; stack: Position[] }
  | { failure: string; stack: Position[] };

/** The runtime knows the bundle's frames by this name. */
const FILE = 'function.js';
const MAX_LOG_LINES = 50;

const engine = readFileSync(path.join(ENGINE_FOLDER, 'engine.wasm'));
const notices = readFileSync(path.join(ENGINE_FOLDER, 'NOTICES.txt'));
const compiled = new WebAssembly.Module(engine);

class Abandoned extends Error {
  constructor(readonly reply: BakeReply) {
    super();
  }
}

/** The engine does not say where a bad regular expression is, so this finds the fewest lines that give the same error. */
function lineOf({ message }: ScriptError, script: string, compiler: Machine): number {
  const lines = script.split('\n');
  let [low, high] = [1, lines.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (compiler.syntaxErrorIn(lines.slice(0, middle).join('\n')) === message) high = middle;
    else low = middle + 1;
  }
  return low;
}

function bake({ script, source }: BakeRequest): BakeReply {
  const logs: string[] = [];
  const events: MachineEvents = {
    onNeed(need) {
      throw new Abandoned({ need, stack: JSON.parse(machine.evaluate('__annal.stack()')) as Position[] });
    },
    onLog: (text) => void (logs.length < MAX_LOG_LINES && logs.push(text)),
  };
  const machine: Machine = new Machine(compiled, events);
  const compiler = new Machine(compiled, events);
  try {
    machine.run(compiler.compile(script, FILE));
    const failure = machine.evaluate('__annal.finishLoading()');
    if (failure) return JSON.parse(failure) as BakeReply;
  } catch (error) {
    if (error instanceof Abandoned) return error.reply;
    if (!(error instanceof ScriptError)) throw error;
    // Only the engine's parser throws here, for what the bundler does not check.
    return { failure: error.message, stack: [[lineOf(error, script, compiler), 1]] };
  }
  const customSections = { [SOURCE_SECTION]: Buffer.from(source), 'annal.notices': notices };
  return { wasm: snapshot(engine, machine, { exports: ['memory', HANDLER_ENTRY], customSections }), logs };
}

parentPort?.on('message', (request: BakeRequest) => parentPort?.postMessage(bake(request)));
