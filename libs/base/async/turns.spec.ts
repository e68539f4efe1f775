import { giveWay, takeTurn } from './turns';

afterEach(() => jest.restoreAllMocks());

it('lets jobs take their steps in turn, and other work run between them', async () => {
  const order: string[] = [];
  const job = async (name: string) => {
    for (let step = 0; step < 2; step++) {
      await takeTurn();
      order.push(name);
      setImmediate(() => order.push('other'));
      // Uses up the slice.
      for (const end = performance.now() + 5; performance.now() < end;);
    }
  };
  await Promise.all([job('a'), job('b')]);
  expect(order).toEqual(['a', 'other', 'b', 'other', 'a', 'other', 'b']);
});

it('puts a slice off while asked to give way, but not for ever', async () => {
  // Lets any slice that is under way end, on the real clock.
  await new Promise(setImmediate);
  let [asked, isAdmitted] = [0, false];
  // Each turn takes 10 ms, however busy the machine is.
  jest.spyOn(performance, 'now').mockImplementation(() => 10 * asked);
  void takeTurn().then(() => (isAdmitted = true));
  for (; !isAdmitted; asked++) {
    giveWay();
    await new Promise(setImmediate);
  }
  expect(asked).toBeGreaterThan(2);
});
