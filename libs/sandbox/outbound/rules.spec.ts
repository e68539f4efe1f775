import { isAddressRange, isHostAllowed, isHostPattern } from '../domain/host-patterns';
import { isAddressAllowed } from './addresses';

const words = (text: string) => text.trim().split(/\s+/);

describe('addresses', () => {
  it.each(
    words(`127.0.0.1 0.0.0.0 10.1.2.3 172.31.0.1 192.168.0.1 169.254.0.1 100.64.0.1 198.18.0.1 224.0.0.1
      255.255.255.255 :: ::1 fe80::1 fd00::1 fec0::1 ff02::1 ::ffff:10.0.0.1 ::ffff:7f00:1 ::7f00:1
      64:ff9b::a00:1 2002:a00:1:: nonsense`),
  )('refuses %s', (address) => expect(isAddressAllowed(address, [])).toBe(false));

  it.each(words('172.32.0.1 11.0.0.1 ::ffff:11.0.0.1 2a00::1'))('allows %s', (address) => {
    expect(isAddressAllowed(address, [])).toBe(true);
  });

  it("allows the operator's ranges and no more", () => {
    const allowed = words('10.1.0.1 ::ffff:10.1.0.1 fd00::1 10.2.0.1 fc00::1').filter((address) =>
      isAddressAllowed(address, ['10.1.0.0/16', 'fd00::/8']),
    );
    expect(allowed).toEqual(words('10.1.0.1 ::ffff:10.1.0.1 fd00::1'));
  });

  it('validates ranges', () => {
    const ranges = words('10.0.0.0/8 ::1/128 10.0.0.0 10.0.0.0/33 10/8 ::/129 a.test/8');
    expect(ranges.filter(isAddressRange)).toEqual(['10.0.0.0/8', '::1/128']);
  });
});

describe('host patterns', () => {
  it('are validated', () => {
    const good = words('a.test a.test:8080 *.a.test *.a.test:1 127.0.0.1:80 [::1]:80 bücher.test');
    const bad = words(
      '* *. a.*.test *a.test http://a.test a.test/ a.test:0 a.test:65536 u@a.test *.1.2.3.4 ::1',
    );
    expect([...good, ...bad, '', 'a b'].filter(isHostPattern)).toEqual(good);
  });

  it.each([
    ['A.test', 'https://a.TEST.:8443/', true],
    ['a.test:443', 'https://a.test/', true],
    ['a.test:443', 'http://a.test/', false],
    ['a.test', 'http://a.test@b.test/', false],
    ['*.a.test', 'http://x.y.a.test/', true],
    ['*.a.test', 'http://a.test/', false],
    ['*.a.test', 'http://xa.test/', false],
    ['bücher.test', 'http://xn--bcher-kva.test/', true],
  ])('%s against %s is %s', (pattern, url, expected) => {
    expect(isHostAllowed(new URL(url), [pattern])).toBe(expected);
  });
});
