import { exit } from '../../../host/host';
import { ok, type Variant } from '../abi/types';
import type { BytePipe } from '../call/pipes';
import type { Session } from '../call/session';
import { defineInterface, type HostInterface, inBoth } from './interface';

const P3_TYPES = { Outcome: 'future<result<_, enum{io, illegal-byte-sequence, pipe}>>' };

function environmentOf({ call }: Session): string[][] {
  const pairs = Buffer.concat(call.variables.blocks).toString().split('\0').slice(0, -1);
  return pairs.map((pair) => [pair.slice(0, pair.indexOf('=')), pair.slice(pair.indexOf('=') + 1)]);
}

function outputStream(name: string, sink: 'writeStdout' | 'writeStderr'): HostInterface[] {
  return [
    defineInterface([`wasi:cli/${name}@0.2`], {
      [`get-${name}() -> own<output-stream>`]: (session) => session.pipe().drainInto(session[sink]),
    }),
    defineInterface(
      [`wasi:cli/${name}@0.3`],
      {
        'write-via-stream(stream<u8>) -> Outcome'(session, pipe: BytePipe) {
          pipe.drainInto(session[sink]);
          return session.settled(ok());
        },
      },
      P3_TYPES,
    ),
  ];
}

/** A terminal would make guests colour their logs. */
function noTerminal(name: string, resource: string): HostInterface {
  return defineInterface(inBoth(`wasi:cli/terminal-${name}`), {
    [`get-terminal-${name}() -> option<own<${resource}>>`]: () => undefined,
  });
}

export const CLI = [
  defineInterface(inBoth('wasi:cli/environment'), {
    'get-environment() -> list<tuple<string, string>>': environmentOf,
    'get-arguments() -> list<string>': () => ['function'],
    'initial-cwd() -> option<string>': () => undefined,
    'get-initial-cwd() -> option<string>': () => undefined,
  }),
  defineInterface(inBoth('wasi:cli/exit'), {
    'exit(result<_, _>)': (_session, { tag }: Variant) => exit(tag === 'ok' ? 0 : 1),
    'exit-with-code(u8)': (_session, code: number) => exit(code),
  }),
  defineInterface(['wasi:cli/stdin@0.2'], { 'get-stdin() -> own<input-stream>': ({ stdin }) => stdin }),
  defineInterface(
    ['wasi:cli/stdin@0.3'],
    {
      'read-via-stream() -> tuple<stream<u8>, Outcome>': (session) => [session.stdin, session.settled(ok())],
    },
    P3_TYPES,
  ),
  ...outputStream('stdout', 'writeStdout'),
  ...outputStream('stderr', 'writeStderr'),
  noTerminal('stdin', 'terminal-input'),
  noTerminal('stdout', 'terminal-output'),
  noTerminal('stderr', 'terminal-output'),
];
