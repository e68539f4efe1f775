import { Socket } from 'node:net';
import { availableParallelism } from 'node:os';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { LoneCaller } from './lone-caller';

const [first, second] = [new Socket(), new Socket()];
let now = 0;

beforeEach(() => jest.spyOn(performance, 'now').mockImplementation(() => now));
afterEach(() => jest.restoreAllMocks());

/** Whether it is still looking at the clock in each turn. */
async function isAwake() {
  jest.mocked(performance.now).mockClear();
  await nextTurn();
  return jest.mocked(performance.now).mock.calls.length > 0;
}

function callFrom(sockets: Socket[], everyMs: number) {
  const caller = new LoneCaller();
  for (const socket of sockets) {
    now += everyMs;
    caller.noteCall(socket);
  }
}

it('stays awake for a caller that sends call after call, until it stops', async () => {
  callFrom([first, first, first], 0.1);
  expect([await isAwake(), await isAwake()]).toEqual(Array(2).fill(availableParallelism() > 1));
  now += 1;
  await nextTurn();
  expect(await isAwake()).toBe(false);
});

it.each([
  ['callers that take turns', [first, second, first, second], 0.1],
  ['calls that are far apart', [first, first, first], 1],
])('sleeps between %s', async (_name, sockets, everyMs) => {
  callFrom(sockets, everyMs);
  expect(await isAwake()).toBe(false);
});
