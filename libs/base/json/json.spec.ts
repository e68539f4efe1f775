import { isDeepStrictEqual } from 'node:util';
import fc from 'fast-check';
import { decodeText, isSameJson, JsonChecker, JsonText, mergePatch, parseJson, stringifyInTurns } from '.';

describe('decodeText', () => {
  it('reads the same text from every encoding that editors save', () => {
    fc.assert(
      fc.property(fc.string({ unit: 'grapheme' }), (rest) => {
        const text = `{"${rest}`;
        const utf16 = (value: string) => Buffer.from(value, 'utf16le');
        const marked = `\ufeff${text}`;
        for (const bytes of [
          Buffer.from(text),
          Buffer.from(marked),
          utf16(text),
          utf16(marked),
          utf16(text).swap16(),
          utf16(marked).swap16(),
        ]) {
          expect(decodeText(bytes, 'file')).toBe(text);
        }
      }),
    );
  });

  it.each(['7b e9 7d', 'ff fe 00 00 7b 00 00 00'])('refuses %s rather than guess', (hex) => {
    expect(() => decodeText(Buffer.from(hex.replaceAll(' ', ''), 'hex'), 'file')).toThrow(
      'file: is not UTF-8',
    );
  });
});

describe('parseJson', () => {
  it('agrees with JSON.parse on any JSON', () => {
    fc.assert(
      fc.property(
        fc.json({ stringUnit: 'binary' }),
        (text) => void expect(parseJson(text, 'body')).toEqual(JSON.parse(text)),
      ),
    );
  });

  it('gives an integer back as it was written, or refuses it by name', () => {
    fc.assert(
      fc.property(fc.bigInt({ min: -(10n ** 20n), max: 10n ** 20n }), (integer) => {
        const parse = () => JSON.stringify(parseJson(`{"id":${integer}}`, 'body'));
        if (String(Number(integer)) === String(integer)) expect(parse()).toBe(`{"id":${integer}}`);
        else expect(parse).toThrow(/^id: the number/);
      }),
    );
  });

  it('counts no bracket or digit inside a string', () => {
    const text = `${'['.repeat(99)}\\" 9007199254740993`;
    expect(parseJson(JSON.stringify([text]), 'body')).toEqual([text]);
  });

  it.each([
    '{"KEY": hunter2-secret}',
    'hunter2-secret',
    `{"a": "${'x'.repeat(50)}", "KEY": hunter2-secret, "b": "${'y'.repeat(50)}"}`,
  ])('quotes none of %s in its error', (text) => {
    expect(() => parseJson(text, 'body')).toThrow(/^(?!.*hunter)body: is not valid JSON/s);
  });
});

describe('isSameJson', () => {
  it('agrees with deep equality on small values, which are often alike', () => {
    const { value } = fc.letrec((tie) => ({
      value: fc.oneof(
        { maxDepth: 2 },
        fc.constantFrom(null, 0, '0'),
        fc.array(tie('value'), { maxLength: 2 }),
        fc.dictionary(fc.constantFrom('0', 'a', '__proto__'), tie('value'), { maxKeys: 2 }),
      ),
    }));
    const parsed = value.map((made) => JSON.parse(JSON.stringify(made)) as unknown);
    fc.assert(
      fc.property(parsed, parsed, (a, b) => isSameJson(a, b) === isDeepStrictEqual(a, b)),
      { numRuns: 3000 },
    );
  });

  it('passes over the order of keys, and keys that JSON would leave out', () => {
    expect(isSameJson({ a: 1, b: [{}], c: undefined }, { d: undefined, b: [{}], a: 1 })).toBe(true);
    expect(isSameJson({ a: undefined }, { a: null })).toBe(false);
  });
});

describe('mergePatch', () => {
  it.each([
    [{ a: { b: 1, c: 2 } }, { a: { b: null, d: 3 } }, { a: { c: 2, d: 3 } }],
    [{ a: [1, 2] }, { a: [3] }, { a: [3] }],
    [{ a: 1 }, { a: { b: null } }, { a: {} }],
  ])('merges %j and %j', (target, patch, merged) => {
    expect(mergePatch(target, patch)).toEqual(merged);
  });

  it('takes __proto__ for an ordinary key', () => {
    expect(JSON.stringify(mergePatch({}, JSON.parse('{"__proto__":{"x":1}}')))).toBe('{"__proto__":{"x":1}}');
    expect('x' in {}).toBe(false);
  });
});

describe('JsonChecker', () => {
  const token = fc.constantFrom(
    ...'[]{},:"\\ \n\t\f-+.eE019u/bx\u00e9\ufeff',
    'true',
    'null',
    'fals',
    '"a"',
    '\\u00e9',
  );
  const soup = fc.array(token, { maxLength: 8 }).map((tokens) => tokens.join(''));
  const damaged = fc
    .tuple(fc.json({ stringUnit: 'binary' }), fc.nat(), fc.nat(1), fc.option(token, { nil: '', freq: 2 }))
    .map(
      ([text, at, cut, put]) => text.slice(0, at % text.length) + put + text.slice((at % text.length) + cut),
    );

  function parses(bytes: Buffer) {
    try {
      JSON.parse(bytes.toString());
      return true;
    } catch {
      return false;
    }
  }

  function checks(bytes: Buffer, cut: number) {
    const checker = new JsonChecker();
    return checker.add(bytes.subarray(0, cut)) && checker.add(bytes.subarray(cut)) && checker.end();
  }

  it('agrees with JSON.parse, wherever the text is cut', () => {
    fc.assert(
      fc.property(fc.oneof(soup, damaged), fc.nat(20), (text, cut) => {
        const bytes = Buffer.from(text);
        return checks(bytes, cut) === parses(bytes);
      }),
      { numRuns: 10_000 },
    );
  });

  it('agrees on every short spelling of a number', () => {
    const longer = (texts: string[]) => texts.flatMap((text) => ['', ...'-+.e01'].map((more) => text + more));
    const texts = [...new Set(longer(longer(longer(longer(longer(['']))))))].map((text) => Buffer.from(text));
    expect(texts.filter((bytes) => checks(bytes, 1) !== parses(bytes)).map(String)).toEqual([]);
  });

  it('follows any depth', () => {
    const deep = '[{"a":'.repeat(5000) + '0' + '}]'.repeat(5000);
    expect([deep, `${deep.slice(0, -2)}]}`].map((text) => checks(Buffer.from(text), 9))).toEqual([
      true,
      false,
    ]);
  });
});

describe('stringifyInTurns', () => {
  it('gives what JSON.stringify does', async () => {
    const value = fc.oneof(
      fc.jsonValue(),
      fc.constant(undefined),
      fc.json().map((text) => new JsonText(text)),
    );
    await fc.assert(
      fc.asyncProperty(fc.oneof(fc.array(value), fc.dictionary(fc.string(), value)), async (body) => {
        expect(await stringifyInTurns(body)).toBe(JSON.stringify(body));
      }),
    );
  });
});
