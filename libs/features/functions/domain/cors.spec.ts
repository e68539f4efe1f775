import { defaultConfigOf, patchConfig, storedConfig } from './config';

const withOrigins = (...origins: string[]) => patchConfig(defaultConfigOf('f'), { cors: { origins } }, 'f');

it.each(['*', 'https://app.example', 'http://localhost:5173', 'http://[::1]:3000', 'capacitor://localhost'])(
  'takes the origin %s',
  (origin) => expect(withOrigins(origin).cors).toEqual({ origins: [origin] }),
);

it.each([
  [['https://app.example/'], 'as browsers send it: https://app.example'],
  [['https://App.example:443'], 'as browsers send it: https://app.example'],
  [['https://bücher.example'], 'https://xn--bcher-kva.example'],
  [['app.example'], 'must be an origin'],
  [['localhost:3000'], 'must be an origin'],
  [['null'], 'must be an origin'],
  [['https://*.example'], 'no wildcard'],
  [['*', 'https://app.example'], 'alone'],
  [[], 'set config.cors to null'],
])('refuses the origins %j', (origins, cause) => expect(() => withOrigins(...origins)).toThrow(cause));

it('stores none of the keys for callers once they have their defaults again', () => {
  const open = patchConfig(withOrigins('*'), { public: true, rate_limit: 5 }, 'f');
  const closed = patchConfig(open, { public: false, cors: null, rate_limit: null }, 'f');
  const stored = (config: typeof open) =>
    JSON.stringify(storedConfig(config, 'f')).match(/public|cors|rate_limit/g);
  expect([stored(open)?.length, stored(closed)]).toEqual([3, null]);
});
