import fc from 'fast-check';
import { Keyring } from '.';

describe('Keyring', () => {
  it('opens what it or an earlier key sealed, and nothing altered or moved', async () => {
    const [old, rotated] = await Promise.all([Keyring.from('old'), Keyring.from('new', ['old'])]);
    fc.assert(
      fc.property(fc.uint8Array(), fc.nat(), (plain, at) => {
        const sealed = old.seal(plain, 'owner');
        expect(rotated.open(sealed, 'owner')).toEqual(Buffer.from(plain));
        expect(() => rotated.open(sealed, 'another')).toThrow('altered');
        expect(() => old.open(rotated.seal(plain, 'owner'), 'owner')).toThrow('ANNAL_PREVIOUS_SECRET_KEYS');
        sealed[1 + (at % (sealed.length - 1))] ^= 1;
        expect(() => rotated.open(sealed, 'owner')).toThrow();
      }),
    );
  });
});
