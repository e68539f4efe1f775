import { Sink, write } from '../host';
import { inspect } from '../inspect';

type Log = (...values: unknown[]) => void;

const CONVERSIONS: Record<string, (value: unknown) => string> = {
  s: inspect,
  d: (value) => (typeof value === 'bigint' ? inspect(value) : String(Number(value))),
  i: (value) => String(parseInt(inspect(value))),
  f: (value) => String(parseFloat(inspect(value))),
  j: (value) => JSON.stringify(value),
  o: inspect,
  O: inspect,
  c: () => '',
};

function format([first, ...rest]: unknown[]): string {
  const start =
    typeof first === 'string' && rest.length > 0
      ? first.replace(/%([%sdifjoOc])/g, (whole, letter: string) => {
          if (letter === '%') return '%';
          return rest.length > 0 ? (CONVERSIONS[letter]?.(rest.shift()) ?? whole) : whole;
        })
      : inspect(first);
  return [start, ...rest.map(inspect)].join(' ');
}

const at =
  (level: 'trace' | 'debug' | 'info' | 'warn' | 'error'): Log =>
  (...values) =>
    void write(Sink[level], values.length > 0 ? format(values) : '');

const info = at('info');
const counts = new Map<string, number>();
const startTimes = new Map<string, number>();

function timeLog(label = 'default'): void {
  const startedAt = startTimes.get(label);
  if (startedAt !== undefined) info(`${label}: ${(performance.now() - startedAt).toFixed(3)}ms`);
}

export const console = {
  trace: at('trace'),
  debug: at('debug'),
  log: info,
  info,
  warn: at('warn'),
  error: at('error'),
  dir: (value: unknown): void => info(value),
  table: (value: unknown): void => info(value),
  group: info,
  groupCollapsed: info,
  groupEnd: (): void => undefined,
  assert(holds: unknown, ...values: unknown[]): void {
    if (!holds) at('error')('Assertion failed', ...values);
  },
  count(label = 'default'): void {
    counts.set(label, (counts.get(label) ?? 0) + 1);
    info(`${label}: ${counts.get(label)}`);
  },
  countReset: (label = 'default'): void => void counts.delete(label),
  time: (label = 'default'): void => void startTimes.set(label, performance.now()),
  timeLog,
  timeEnd(label = 'default'): void {
    timeLog(label);
    startTimes.delete(label);
  },
};
