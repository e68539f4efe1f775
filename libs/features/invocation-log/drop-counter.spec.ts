import { DropCounter } from './drop-counter';

afterEach(() => jest.useRealTimers());

it('reports the first drop at once, and every later one before long', () => {
  jest.useFakeTimers();
  const reports: number[] = [];
  const drops = new DropCounter((total) => reports.push(total));
  for (let count = 0; count < 500; count++) drops.add();
  expect(reports).toEqual([1]);
  jest.advanceTimersByTime(60_000);
  expect(reports).toEqual([1, 500]);
  drops.add();
  expect(reports).toEqual([1, 500, 501]);
});
