import { hex, thrown, utf8 } from './tools.mjs';

const { subtle } = crypto;
const bytes = (length, first = 0) => Uint8Array.from({ length }, (_, index) => first + index);
const fromHex = (text) => Uint8Array.from(text.match(/../g), (pair) => parseInt(pair, 16));
const HASHES = ['SHA-1', 'SHA-256', 'SHA-384', 'SHA-512'];
const DATA = utf8('a message that is longer than one block');

async function aes(algorithm, keyBytes) {
  const key = await subtle.importKey('raw', bytes(keyBytes), algorithm.name, true, ['encrypt', 'decrypt']);
  const sealed = await subtle.encrypt(algorithm, key, DATA);
  return [
    key.algorithm,
    hex(sealed),
    hex(await subtle.decrypt(algorithm, key, sealed)),
    (await subtle.exportKey('jwk', key)).alg,
  ];
}

/** `given` has a key pair and a signature that Node has made. */
async function signatures(given, algorithm, use) {
  const keys = [
    await subtle.importKey('jwk', given.publicJwk, algorithm, true, ['verify']),
    await subtle.importKey('spki', fromHex(given.spki), algorithm, true, ['verify']),
  ];
  const signers = [
    await subtle.importKey('jwk', given.privateJwk, algorithm, true, ['sign']),
    await subtle.importKey('pkcs8', fromHex(given.pkcs8), algorithm, true, ['sign']),
  ];
  const verdicts = [];
  for (const [index, key] of keys.entries()) {
    verdicts.push(
      await subtle.verify(use, key, fromHex(given.signature), utf8('signed')),
      await subtle.verify(use, key, fromHex(given.signature), utf8('forged')),
      await subtle.verify(use, key, bytes(7), utf8('signed')),
      await subtle.verify(use, key, await subtle.sign(use, signers[index], DATA), DATA),
    );
  }
  const { publicExponent = [], ...described } = keys[0].algorithm;
  const exported = [
    hex(await subtle.exportKey('spki', keys[0])),
    hex(await subtle.exportKey('pkcs8', signers[0])),
    await subtle.exportKey('jwk', signers[1]),
  ];
  return { verdicts, described, exponent: hex(publicExponent), exported };
}

export const cryptography = {
  digests: () =>
    Promise.all(
      [...HASHES, { name: 'sha-256' }].map(async (hash) => hex(await subtle.digest(hash, DATA.subarray(2)))),
    ),
  hmac: () =>
    Promise.all(
      HASHES.map(async (hash) => {
        const key = await subtle.importKey('raw', bytes(200), { name: 'HMAC', hash }, true, [
          'sign',
          'verify',
        ]);
        const mac = await subtle.sign('HMAC', key, DATA);
        const verdicts = [
          await subtle.verify('HMAC', key, mac, DATA),
          await subtle.verify('HMAC', key, mac.slice(0, 16), DATA),
          await subtle.verify('HMAC', key, mac, bytes(0)),
        ];
        return [
          hex(mac),
          verdicts,
          key.algorithm,
          key.type,
          [...key.usages].sort(),
          (await subtle.exportKey('jwk', key)).alg,
        ];
      }),
    ),
  aesGcm: async () => [
    await aes({ name: 'AES-GCM', iv: bytes(12) }, 32),
    await aes({ name: 'AES-GCM', iv: bytes(16), additionalData: bytes(5), tagLength: 96 }, 16),
  ],
  aesCbc: () => aes({ name: 'AES-CBC', iv: bytes(16) }, 24),
  aesCtr: () => aes({ name: 'AES-CTR', counter: bytes(16), length: 64 }, 16),
  async refusals() {
    const algorithm = { name: 'AES-GCM', iv: bytes(12) };
    const key = await subtle.generateKey({ name: 'AES-GCM', length: 256 }, false, ['encrypt', 'decrypt']);
    const sealed = new Uint8Array(await subtle.encrypt(algorithm, key, DATA));
    sealed[0] ^= 1;
    const attempts = [
      () => subtle.decrypt(algorithm, key, sealed),
      () => subtle.decrypt({ ...algorithm, tagLength: 96 }, key, sealed.subarray(0, -4)),
      () => subtle.exportKey('raw', key),
      () => subtle.sign('HMAC', key, DATA),
      () => subtle.digest('nope', DATA),
      () => subtle.importKey('raw', bytes(5), 'AES-GCM', false, ['encrypt']),
      () => subtle.importKey('raw', bytes(16), 'AES-GCM', false, ['sign']),
      () => subtle.importKey('spki', bytes(40), { name: 'ECDSA', namedCurve: 'P-256' }, false, ['verify']),
    ];
    return Promise.all(attempts.map(thrown));
  },
  rs256: ({ rs256 }) =>
    signatures(rs256, { name: 'RSASSA-PKCS1-v1_5', hash: 'SHA-256' }, 'RSASSA-PKCS1-v1_5'),
  ps384: ({ ps384 }) =>
    signatures(ps384, { name: 'RSA-PSS', hash: 'SHA-384' }, { name: 'RSA-PSS', saltLength: 48 }),
  es256: ({ es256 }) =>
    signatures(es256, { name: 'ECDSA', namedCurve: 'P-256' }, { name: 'ECDSA', hash: 'SHA-256' }),
  es512: ({ es512 }) =>
    signatures(es512, { name: 'ECDSA', namedCurve: 'P-521' }, { name: 'ECDSA', hash: 'SHA-512' }),
  async rsaOaep({ rs256, oaep }) {
    const algorithm = { name: 'RSA-OAEP', hash: 'SHA-256' };
    const opener = await subtle.importKey('pkcs8', fromHex(rs256.pkcs8), algorithm, false, ['decrypt']);
    const sealer = await subtle.importKey('spki', fromHex(rs256.spki), algorithm, false, ['encrypt']);
    return [
      hex(await subtle.decrypt(algorithm, opener, fromHex(oaep))),
      hex(await subtle.decrypt(algorithm, opener, await subtle.encrypt(algorithm, sealer, DATA))),
    ];
  },
  async ecdh({ es256 }) {
    const algorithm = { name: 'ECDH', namedCurve: 'P-256' };
    const own = await subtle.importKey('pkcs8', fromHex(es256.pkcs8), algorithm, false, ['deriveBits']);
    const shown = await subtle.importKey('spki', fromHex(es256.spki), algorithm, true, []);
    const other = await subtle.generateKey(algorithm, false, ['deriveBits']);
    const secret = async (key, peer) =>
      hex(await subtle.deriveBits({ name: 'ECDH', public: peer }, key, 256));
    return [
      await secret(own, shown),
      (await secret(own, other.publicKey)) === (await secret(other.privateKey, shown)),
      hex(await subtle.exportKey('raw', shown)),
    ];
  },
  async derivedKeys() {
    const derived = [];
    for (const extra of [
      { name: 'PBKDF2', iterations: 100 },
      { name: 'HKDF', info: bytes(3) },
    ]) {
      const password = await subtle.importKey('raw', utf8('password'), extra.name, false, [
        'deriveBits',
        'deriveKey',
      ]);
      for (const hash of HASHES) {
        const algorithm = { ...extra, hash, salt: bytes(8) };
        const key = await subtle.deriveKey(algorithm, password, { name: 'AES-GCM', length: 256 }, true, [
          'encrypt',
        ]);
        derived.push(
          hex(await subtle.deriveBits(algorithm, password, 640)),
          hex(await subtle.exportKey('raw', key)),
        );
      }
    }
    return derived;
  },
  async wrappedKeys() {
    const algorithm = { name: 'AES-GCM', iv: bytes(12) };
    const wrapper = await subtle.importKey('raw', bytes(16), 'AES-GCM', false, ['wrapKey', 'unwrapKey']);
    const wrapped = await subtle.wrapKey(
      'raw',
      await subtle.importKey('raw', bytes(16, 9), 'AES-CBC', true, ['encrypt']),
      wrapper,
      algorithm,
    );
    return [
      hex(wrapped),
      hex(
        await subtle.exportKey(
          'raw',
          await subtle.unwrapKey('raw', wrapped, wrapper, algorithm, 'AES-CBC', true, ['decrypt']),
        ),
      ),
    ];
  },
  randomValues: () => [
    /^[\da-f]{8}-[\da-f]{4}-4/.test(crypto.randomUUID()),
    new Set(crypto.getRandomValues(new Uint32Array(8))).size,
    Math.random() !== Math.random(),
  ],
};
