import { readFileSync } from 'node:fs';
import path from 'node:path';
import fc from 'fast-check';
import { CliError } from '../errors';
import { MANIFEST_JSON_SCHEMA } from './json-schema';
import { Manifest } from './manifest';
import { functionsIn } from './resolve';

const ROOT = path.join(__dirname, '../../../..');

const read = (text: string, environment = 'default') =>
  functionsIn(new Manifest(text, 'annal.yaml'), environment);

/** A file with one function, whose fields after `main` begin on line 4. */
const withFields = (...lines: string[]) =>
  ['functions:', '  shop:', '    main: a.ts', ...lines.map((line) => `    ${line}`), ''].join('\n');

function refusalOf(text: string): string {
  try {
    read(text);
  } catch (error) {
    if (error instanceof CliError) return error.message;
    throw error;
  }
  throw new Error('The file was accepted');
}

describe('a manifest', () => {
  it.each([
    '3.10',
    'no',
    'on',
    'True',
    '010',
    '0x1F',
    '1e3',
    '1_000',
    '+1',
    '.inf',
    '12:30',
    '2026-01-31',
    '12345678901234567890',
  ])('takes %s as written wherever text is due', (value) => {
    const text = withFields(`description: ${value}`, `vars: { A: ${value}, ${value} : key }`);
    for (const header of ['', '%YAML 1.1\n---\n']) {
      const [shop] = read(header + text);
      expect([shop?.description, shop?.vars]).toEqual([value, { A: value, [value]: 'key' }]);
    }
  });

  it('keeps numbers and booleans where those are due, and any name of a variable', () => {
    const [shop] = read(
      withFields('config: { timeout: 010, record: true, entrypoint: 1 }', 'vars: { __proto__: x }'),
    );
    expect(shop?.config).toEqual({ timeout: 10, record: true, entrypoint: '1' });
    expect(Object.entries(shop?.vars ?? {})).toEqual([['__proto__', 'x']]);
  });

  it.each([
    ['cron:0 9 * * *', { Schedule: { cron: '0 9 * * *' } }],
    ['db:public.users:insert', { Database: { table: 'public.users', operation: 'insert' } }],
    ['webhook:github', { Webhook: { secret: '***', scheme: 'hmac' } }],
    ['Http', { Http: {} }],
    ['{ Webhook: { scheme: stripe } }', { Webhook: { scheme: 'stripe' } }],
    [`'{"Event": {"type": "user.paid"}}'`, { Event: { type: 'user.paid' } }],
  ])('reads the trigger %s', (text, trigger) => {
    expect(read(withFields(`trigger: ${text}`))[0]?.trigger).toEqual(trigger);
  });

  it("composes a description's accents, but leaves a variable's as they are", () => {
    const [shop] = read(withFields('description: cafe\u0301', 'vars: { A: cafe\u0301 }'));
    expect([shop?.description, shop?.vars.A]).toEqual(['caf\u00e9', 'cafe\u0301']);
  });

  it('follows anchors and merge keys, in which own keys win', () => {
    const text = `---
x-vars: &vars { VERSION: 3.10, REGION: eu }
x-base: &base { main: a.ts, description: Base }
functions:
  one: { description: Own, <<: *base, vars: *vars }
  two: { <<: [{ description: First }, *base], vars: { <<: *vars, REGION: us } }
---
`;
    expect(read(text)).toMatchObject([
      { name: 'one', main: 'a.ts', description: 'Own', vars: { VERSION: '3.10', REGION: 'eu' } },
      { name: 'two', main: 'a.ts', description: 'First', vars: { VERSION: '3.10', REGION: 'us' } },
    ]);
  });

  it("merges an environment's mappings, and replaces its lists", () => {
    const text = `${withFields(
      'config: { timeout: 5, record: true, allowed_hosts: [a.example], retry: { backoff: 2 } }',
      'vars: { KEPT: 1, GONE: 2, HIDDEN: 3 }',
      'secrets: [SHOWN]',
    )}environments:
  staging:
    functions:
      shop: { config: , vars: { SHOWN: test } }
  production:
    functions:
      shop:
        config: { timeout: null, allowed_hosts: [b.example], retry: { max_attempts: 9 } }
        vars: { GONE: null }
        secrets: [HIDDEN]
      audit: { main: b.ts }
`;
    const [shop, audit] = read(text, 'production');
    expect([shop?.config, shop?.vars, shop?.secrets, audit?.main]).toEqual([
      { record: true, allowed_hosts: ['b.example'], retry: { backoff: 2, max_attempts: 9 } },
      { KEPT: '1' },
      ['HIDDEN'],
      'b.ts',
    ]);
    expect(shop?.pathOf('config.record')).toBe('functions.shop.config.record');
    expect(shop?.pathOf('config.timeout')).toBe('environments.production.functions.shop.config.timeout');
    expect(read(text, 'staging')).toMatchObject([
      { config: { timeout: 5 }, vars: { SHOWN: 'test' }, secrets: [] },
    ]);
  });

  const BOMB = [...'bcdefgh'].map(
    (name, index) => `x-${name}: &${name} [${`*${'abcdefg'[index]},`.repeat(9)}]`,
  );

  it.each<[string, string, number, string]>([
    ['an empty file', '', 1, 'the file is empty'],
    ['only comments', '# soon\n---\n', 1, 'the file is empty'],
    ['a list', '- shop\n', 1, 'must be a mapping that has "functions:"'],
    ['a second document', `${withFields()}---\nfunctions: {}\n`, 4, 'second YAML document'],
    ['a tab', 'functions:\n\tshop: {}\n', 2, 'use spaces'],
    ['a no-break space', 'functions:\n\u00a0\u00a0shop: {}\n', 2, 'use plain spaces'],
    ['a no-break space after a colon', withFields('trigger:\u00a0http'), 4, 'after its colon'],
    ['a Markdown fence', `\`\`\`yaml\n${withFields()}`, 1, 'Markdown fence'],
    ['a merge conflict', `${withFields()}<<<<<<< HEAD\n`, 4, 'merge conflict'],
    ['a repeated key', withFields('main: b.ts'), 4, 'main is already set on line 3'],
    ['an unclosed quote', withFields('description: "Shop', 'trigger: http', 'vars: {}'), 4, 'closing quote'],
    ['a colon in a value', withFields('trigger: cron: 0 9 * * *'), 4, 'in quotes'],
    [
      'a bare wildcard',
      withFields('config: { allowed_hosts: [*.example.com] }'),
      4,
      'begins with * in quotes',
    ],
    ['a tag', withFields('vars: { A: !secret a }'), 4, 'tag'],
    ['a binary', withFields('vars: { A: !!binary YQ== }'), 4, 'tag'],
    ['a template', withFields('description: {{ name }}'), 4, 'begins with { in quotes'],
    ['an endless alias', 'x-a: &a\n  b: *a\n', 2, 'holds its own alias'],
    ['an endless merge', 'x-a: &a\n  <<: *a\n', 2, 'holds its own alias'],
    ['an alias bomb', ['x-a: &a [1]', ...BOMB].join('\n'), NaN, 'too many values'],
    [
      'a slip',
      withFields('config:', '  timout: 5'),
      5,
      'config.timout: is not a known field; did you mean timeout?',
    ],
    ['a slip at the top', 'function: {}', 1, 'did you mean functions?'],
    [
      'a slip in a trigger',
      withFields('trigger: { Schedul: { cron: "@daily" } }'),
      4,
      'did you mean Schedule?',
    ],
    ['a setting too far out', withFields('timeout: 5'), 4, 'move it under "config"'],
    ['a field too far in', withFields('config:', '  vars: {}'), 5, 'indented too far'],
    ["the API's variables", withFields('config: { environment: {} }'), 4, '"vars"'],
    ['no for false', withFields('config: { record: no }'), 4, 'must be true or false'],
    ['a number out of range', withFields('config: { timeout: 900 }'), 4, 'from 1 to 300 seconds'],
    ['an unknown trigger', withFields('trigger: nightly'), 4, 'must be http, cron:EXPRESSION'],
    ['a bad schedule', withFields('trigger: cron:61 * * * *'), 4, 'trigger.Schedule.cron'],
    ['a bad name', 'functions:\n  Shop: { main: a.ts }\n', 2, 'the name must'],
    ['no main', 'functions:\n  shop: { trigger: http }\n', 2, 'needs "main"'],
    ['an empty function', 'functions:\n  shop:\n', 2, 'has no value'],
    ['a value taken for a comment', withFields('vars:', '  COLOUR: #fff'), 5, 'begins with # in quotes'],
    ['a variable that is a secret too', withFields('vars: { A: 1 }', 'secrets: [A]'), 4, 'keep one'],
    ['a mask', withFields('vars: { A: "***" }'), 4, 'list the name under secrets'],
    ['a substitution', withFields('trigger: { Webhook: { secret: $HOOK } }'), 4, 'webhook_secret_from'],
    ["a webhook's secret without one", withFields('webhook_secret_from: HOOK'), 4, 'needs a webhook trigger'],
    [
      'a slip in another environment',
      `${withFields()}environments:\n  live:\n    functions:\n      shp: {}\n`,
      7,
      'check its name',
    ],
  ])('refuses %s, with the line and the fix', (_, text, line, fix) => {
    const message = refusalOf(text);
    expect(message).toMatch(new RegExp(`^annal.yaml, line ${line || '\\d+'}: [^\\n]*$`));
    expect(message).toContain(fix);
  });

  it.each([
    'secrets: [KEY=hunter2]',
    'secrets: { KEY: hunter2 }',
    'secrets: [{ KEY: hunter2 }]',
    'webhook_secret_from: hunter2+/=',
    'vars: { KEY: *hunter2 }',
    'vars: { KEY: !hunter2 }',
    'vars: { KEY: "\\hunter2" }',
  ])('does not repeat the secret in %s', (line) => {
    expect(refusalOf(withFields(line))).toMatch(/^annal.yaml, line 4: (?!.*unter2)/);
  });

  it('is read, or refused with a line, however it is damaged', () => {
    const text = withFields(
      'trigger: webhook',
      'config: &c { timeout: 5, allowed_hosts: [a.example] }',
      'vars:',
      '  <<: { A: 1 }',
      'secrets: [B]',
    );
    const insertion = fc.constantFrom(...'\n\t :-?#&*!|>\'"%@[]{},', '', '*c', '---\n', 'null');
    const damage = fc.tuple(fc.nat(text.length), fc.nat(6), insertion);
    fc.assert(
      fc.property(fc.array(damage, { minLength: 1, maxLength: 3 }), (damages) => {
        const damaged = damages.reduce(
          (whole, [at, cut, added]) => whole.slice(0, at) + added + whole.slice(at + cut),
          text,
        );
        try {
          for (const { main } of read(damaged)) expect(main).toMatch(/./);
        } catch (error) {
          expect((error as Error).message).toMatch(/^annal.yaml, line [1-9]\d*: /);
        }
      }),
      { numRuns: 500 },
    );
  });
});

describe('the JSON Schema for editors', () => {
  it('is the one that `npm run schema` makes from the validator', () => {
    const shipped = JSON.parse(readFileSync(path.join(ROOT, 'types/annal.schema.json'), 'utf8'));
    expect(shipped).toEqual(JSON.parse(JSON.stringify(MANIFEST_JSON_SCHEMA)));
  });
});
