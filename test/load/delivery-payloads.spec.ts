import { enqueue, reaches } from '../e2e/triggers/support';
import { useServer } from '../support/annal';
import { eventually } from '../support/eventually';
import { prints, sleeps } from '../support/guests';
import { RawRequest } from '../support/raw-http';

const MIB = 2 ** 20;

// The share of this budget for bodies is 32 MiB.
const held = useServer({ ANNAL_MEMORY_BUDGET: '96MiB' });

async function metric(name: string) {
  const { text } = await held.api.get('/metrics');
  return Number(new RegExp(`^annal_memory_${name}\\{use="bodies"\\} (\\d+)`, 'm').exec(text)?.[1]);
}

const holds = (bytes: number) => eventually(async () => expect(await metric('held_bytes')).toBe(bytes));

describe("a delivery's payload", () => {
  it('counts against the budget while its function runs', async () => {
    const { api } = held;
    const id = await enqueue(api, await api.create(await sleeps(1500)), Buffer.alloc(3 * MIB));
    await reaches(api, id, { state: 'running' });
    await holds(3 * MIB);
    await reaches(api, id, { state: 'succeeded' });
    await holds(0);
  });

  it('waits for room without using up an attempt', async () => {
    const { api } = held;
    const name = await api.create(await prints('ok'));
    const otherGateway = await held.site.start('gateway');
    const headers = { authorization: `Bearer ${api.token}`, 'content-length': 5 * MIB };
    const uploads = Array.from(
      { length: 6 },
      () => new RawRequest(api.url, `POST /functions/v1/invoke/${name}`, headers),
    );
    for (const { socket } of uploads) socket.write(Buffer.alloc(5 * MIB - 1));
    await holds(30 * MIB);

    const id = await enqueue(otherGateway, name, Buffer.alloc(5 * MIB));
    await eventually(async () => expect(await metric('refusals_total')).toBeGreaterThan(0));
    await reaches(api, id, { state: 'pending', attempts: 0 });
    for (const { socket } of uploads) socket.destroy();
    await reaches(api, id, { state: 'succeeded', attempts: 1 });
  });
});
