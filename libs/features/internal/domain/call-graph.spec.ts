import type { FunctionState } from '#features/functions/domain';
import { mayReach } from './call-graph';

const calling = (name: string, ...invoke: string[]) =>
  ({ name, config: { grants: invoke.length > 0 ? { invoke } : {} } }) as FunctionState;

const ALL = [
  calling('a', 'b'),
  calling('b', 'c-*'),
  calling('c-1', 'a', 'leaf'),
  calling('d', 'a'),
  calling('leaf'),
];

it.each([
  ['a', 'a', true],
  ['b', 'a', true],
  ['d', 'leaf', true],
  ['a', 'd', false],
  ['d', 'd', false],
  ['leaf', 'c-1', false],
])('%s may come to wait for %s: %s', (from, to, expected) => {
  expect(
    mayReach(
      ALL.find(({ name }) => name === from)!,
      to,
      () => ALL,
    ),
  ).toBe(expected);
});
