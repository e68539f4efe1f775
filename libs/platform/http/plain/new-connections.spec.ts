import { setImmediate as nextTurn } from 'node:timers/promises';
import { NewConnections } from './new-connections';

let connections: NewConnections;
let started: string[];
let now: number;

beforeEach(() => {
  [connections, started, now] = [new NewConnections(), [], 0];
  jest.spyOn(performance, 'now').mockImplementation(() => now);
});
afterEach(() => jest.restoreAllMocks());

const call = () => connections.startCall(() => started.push('call'));
const handOver = () => connections.startHandOver(() => started.push('hand-over'));

async function acceptFor(turns: number) {
  for (let turn = 0; turn < turns; turn++) {
    connections.noteAccepted();
    await nextTurn();
  }
}

it('starts requests at once while connections come one at a time', async () => {
  for (let count = 0; count < 10; count++) {
    await acceptFor(1);
    call();
    handOver();
    await nextTurn();
    expect(started.splice(0)).toEqual(['call', 'hand-over']);
  }
});

it('accepts a burst first, then starts its calls, and hands the rest over a few at a time', async () => {
  await acceptFor(10);
  for (let count = 0; count < 20; count++) handOver();
  call();
  await acceptFor(10);
  expect(started).toEqual([]);
  await nextTurn();
  expect(started).toEqual(['call', ...Array(8).fill('hand-over')]);
  await nextTurn();
  await nextTurn();
  expect(started).toHaveLength(21);
});

it('keeps up with a burst that does not end', async () => {
  await acceptFor(10);
  for (let count = 0; count < 20; count++) handOver();
  now += 1000;
  await acceptFor(5);
  expect(started).toHaveLength(5);
});
