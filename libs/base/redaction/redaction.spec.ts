import fc from 'fast-check';
import { redactorFor } from '.';

describe('the redactor', () => {
  it.each([
    ['mongodb://app:hunter2x@db/annal', 'mongodb://app:***@db/annal'],
    ['esdb://app:p%40ss%2Fword@db:2113?tls=false', 'esdb://app:***@db:2113?tls=false'],
    ['esdb://app:100%zz@db', 'esdb://app:***@db'],
    ['mongodb://app:p@ss/w?rd@db/annal', 'mongodb://app:***@db/annal'],
    ['app:hunter2x@db', 'app:***@db'],
    [
      'mongodb://db/a?tlsCertificateKeyFilePassword=pw&tls=true',
      'mongodb://db/a?tlsCertificateKeyFilePassword=***&tls=true',
    ],
    [
      'mongodb://db/a?authMechanismProperties=AWS_SESSION_TOKEN:abc',
      'mongodb://db/a?authMechanismProperties=AWS_SESSION_TOKEN:***',
    ],
    ['https://id.example/keys?api_key=abc&v=2', 'https://id.example/keys?api_key=***&v=2'],
    ['https://app@id.example:8443/keys', 'https://app@id.example:8443/keys'],
  ])('shows %s as %s', (url, shown) => {
    expect(redactorFor({ ANNAL_MONGO_URL: url })(`at ${url}.`)).toBe(`at ${shown}.`);
  });

  it('hides the part of a password that a parser takes for a host', () => {
    const redact = redactorFor({ ANNAL_MONGO_URL: 'mongodb://app:x@Hunter2x@db/annal' });
    expect(redact('ENOTFOUND hunter2x')).toBe('ENOTFOUND ***');
  });

  it('hides a short password in its URL only, and leaves other settings alone', () => {
    const redact = redactorFor({ ANNAL_MONGO_URL: 'mongodb://app:annal@db/annal', ANNAL_HOST: 'localhost' });
    expect(redact('annal on localhost: app:annal@db')).toBe('annal on localhost: app:***@db');
  });

  it('hides any password, whether it is printed as given, decoded or as JSON', () => {
    const passwords = fc.string({ unit: 'grapheme', maxLength: 12 }).map((text) => `hun${text}ter2x`);
    fc.assert(
      fc.property(passwords, (password) => {
        const encoded = encodeURIComponent(password);
        const redact = redactorFor({ ANNAL_JWKS_URL: `https://app:${encoded}@id.example` });
        expect([encoded, password, JSON.stringify(password)].map(redact)).toEqual(['***', '***', '"***"']);
      }),
    );
  });
});

it('hides an API key that no setting names', () => {
  expect(redactorFor({})(`GET /x?key=annal_${'3f'.repeat(32)} annal_kv_max_bytes`)).toBe(
    'GET /x?key=*** annal_kv_max_bytes',
  );
});
