import { useSite } from '../support/annal';
import { eventually } from '../support/eventually';

const held = useSite();

it('answers while nobody reads its log, and then says how many lines it dropped', async () => {
  const api = await held.site.start();
  const { stderr } = api.process.child;
  stderr!.pause();
  // Each refusal is logged with the path, so these make 12 MB.
  const requests = 400;
  for (let sent = 0; sent < requests; sent++)
    expect((await api.post(`/nowhere/${'x'.repeat(30_000)}`)).status).toBe(404);
  stderr!.resume();

  const lines = () => api.process.stderr.split('\n');
  await eventually(() => expect(api.process.stderr).toMatch(/Log lines were dropped.*\n/));
  const { dropped } = JSON.parse(lines().find((line) => line.includes('Log lines were dropped'))!);
  expect(dropped).toBeGreaterThan(0);
  expect(lines().filter((line) => line.includes('nowhere'))).toHaveLength(requests - dropped);
});
