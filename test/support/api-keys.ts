import { Api, bodyOf, uniqueName } from './api';

/** Makes a key that must be accepted. `api` is a client that sends it. */
export async function makeKey(maker: Api, fields: object = {}) {
  const made = bodyOf(
    await maker.post('/keys/v1', { name: uniqueName('ci'), role: 'developer', ...fields }),
    201,
  );
  return { ...made, api: new Api(maker.url, made.key) };
}
