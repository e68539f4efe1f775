import { type Api, bodyOf } from '../../support/api';
import { eventually } from '../../support/eventually';
import { prints } from '../../support/guests';

/** A function whose v1 prints "old", with `wasm` being rolled out as v2. */
export async function rollingOut(api: Api, wasm: Buffer, rollout: object, parts: object = {}) {
  const name = await api.create(await prints('old'), { ...parts });
  bodyOf(await api.register(name, { wasm, rollout }));
  return name;
}

/** The report, once it has these fields. */
export const reports = (api: Api, name: string, fields: object) =>
  eventually(async () => expect(await api.read(`${name}/rollout`)).toMatchObject(fields));

/** The latest history entry, once the rollout has ended. */
export const ending = (api: Api, name: string) =>
  eventually(async () => {
    const [latest] = (await api.read(`${name}/history`)).entries;
    expect(latest.snapshot.rollout).toBeUndefined();
    return latest;
  });

export const affinity = (user: string | number) => ({ 'annal-affinity': `user-${user}` });
