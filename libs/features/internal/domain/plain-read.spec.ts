import { parse } from 'node:querystring';
import fc from 'fast-check';
import { matchPath, plainKeyIn, REST, segmentsOf } from './paths';

/** As the routes read it. */
function routedKey(text: string) {
  const { pathname, search } = new URL(text);
  return (
    parse(search.slice(1)).key ?? matchPath(segmentsOf(`/kv/v1/default/${REST}`), segmentsOf(pathname))?.['*']
  );
}

it('a plain read names the key that the routes would read', () => {
  const pieces = [
    'a',
    'k1',
    '/',
    '.',
    '..',
    '-',
    '-?key=',
    '%2e',
    '%2F',
    '%C3%A9',
    '%ff',
    '%',
    '+',
    '&',
    '?',
    '#',
    ':',
    ' ',
    '\\',
  ];
  let plain = 0;
  const agrees = fc.property(fc.array(fc.constantFrom(...pieces), { maxLength: 4 }), (parts) => {
    const url = `http://annal.internal/kv/v1/default/${parts.join('')}`;
    const key = plainKeyIn(url);
    if (key === undefined) return;
    plain++;
    expect(key).toBe(routedKey(url));
  });
  fc.assert(agrees, { numRuns: 5000 });
  expect(plain).toBeGreaterThan(100);
});
