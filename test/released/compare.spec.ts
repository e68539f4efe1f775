import { Command, Option } from 'commander';
import { z } from 'zod';
import { apiItems } from './api-items.cjs';
import { cliItems } from './cli-items.cjs';
import { findBreaks } from './compare.cjs';

const json = (schema: object) => ({ content: { 'application/json': { schema } } });
const api = (operation: object, schemas = {}) =>
  apiItems({ paths: { '/a': { post: { responses: {}, ...operation } } }, components: { schemas } });
const request = (field: z.ZodType) =>
  api({
    requestBody: json(z.toJSONSchema(z.object({ field }), { io: 'input' }).properties!.field as object),
  });
const reply = (field: z.ZodType) =>
  api(
    { responses: { 200: json({ $ref: '#/components/schemas/Thing' }) } },
    { Thing: z.toJSONSchema(z.object({ field })).properties!.field },
  );
const query = (required: boolean) => api({ parameters: [{ in: 'query', name: 'q', required, schema: {} }] });
const status = (response: object) => api({ responses: { 409: response } });
const right = (name: string) => api({ description: `Needs the right \`${name}\`.` });
function cli(define: (command: Command) => unknown) {
  const program = new Command('annal');
  define(program.command('run'));
  return cliItems(program);
}
const flag = (flags: string) => cli((run) => run.option(flags));
const choices = (...values: string[]) => cli((run) => run.addOption(new Option('--io <io>').choices(values)));

const [text, number] = [z.string(), z.number()];
const [a, b] = [z.object({ a: text }), z.object({ b: text })];

// From the first to the second is a break that names the item. The way back only adds.
const NARROWINGS: [string, object, object][] = [
  ['POST /a: is gone', api({}), {}],
  ['POST /a: "needs"', api({ security: [] }), api({})],
  ['POST /a: "needs"', api({}), right('read')],
  ['POST /a query q: is gone', query(false), api({})],
  ['POST /a: "requires"', query(false), query(true)],
  [
    'POST /a: "requires"',
    api({ requestBody: json({}) }),
    api({ requestBody: { ...json({}), required: true } }),
  ],
  ['body.b: is gone', request(a.extend({ b: text.optional() })), request(a)],
  ['body: "requires"', request(a.partial()), request(a)],
  ['body: "requires"', request(z.union([a, b.partial()])), request(z.union([a, b]))],
  ['body.b: is gone', request(z.union([a, b])), request(a)],
  ['body: "acceptsOtherFields"', request(a), request(a.strict())],
  ['body: "accepts"', request(number), request(z.int())],
  ['body: "accepts"', request(z.union([number, text.max(3)])), request(number)],
  ['body: "values"', request(z.enum(['x', 'y'])), request(z.enum(['x']))],
  ['body: "values"', request(text), request(z.enum(['x']))],
  ['body: "minimum"', request(number.min(1)), request(number.min(2))],
  ['body: "maximum"', request(number.max(2)), request(number.max(1))],
  ['body: "exclusiveMinimum"', request(number), request(number.positive())],
  ['body: "pattern"', request(text), request(text.regex(/x/))],
  ['body: "maxItems"', request(z.array(text)), request(z.array(text).max(9))],
  ['body[]: "maxLength"', request(z.array(text.max(9))), request(z.array(text.max(8)))],
  ['reply 409: is gone', status({}), api({})],
  ['reply 409: "codes"', status({ description: '`A`, `B`' }), status({ description: '`A`' })],
  ['text/csv body: is gone', status({ content: { 'text/csv': {} } }), status({})],
  ['Thing.b: is gone', reply(a.extend(b.shape)), reply(a)],
  ['Thing: "always"', reply(a), reply(a.partial())],
  ['Thing: "returns"', reply(text), reply(text.nullable())],
  ['Thing: "returnsValues"', reply(z.enum(['x', 'y'])), reply(z.enum(['x']))],
  ['annal run: is gone', cli(() => {}), cliItems(new Command('annal'))],
  ['annal run: "aliases"', cli((run) => run.alias('go')), cli(() => {})],
  ['annal run argument 1: is gone', cli((run) => run.argument('[a]')), cli(() => {})],
  ['annal run: "requires"', cli((run) => run.argument('[a]')), cli((run) => run.argument('<a>'))],
  ['annal run: "requires"', flag('--all'), cli((run) => run.requiredOption('--all'))],
  ['annal run --all: is gone', flag('--all'), cli(() => {})],
  ['annal run --all: "short"', flag('-a, --all'), flag('--all')],
  ['annal run --to: "takes"', flag('--to [n]'), flag('--to <n>')],
  ['annal run --io: "values"', choices('raw', 'cgi'), choices('raw')],
  ['calls: "labels"', { calls: { labels: ['a', 'b'] } }, { calls: { labels: ['a'] } }],
];

// These break a program in either direction.
const CHANGES: [string, object, object][] = [
  ['POST /a: "id"', api({ operationId: 'a' }), api({ operationId: 'b' })],
  ['POST /a: "needs"', right('read'), right('write')],
  ['body: "default"', request(number.default(1)), request(number.default(2))],
  ['Thing.a: "returns"', reply(a), reply(z.object({ a: number }))],
  ['annal run --to: "takes"', flag('--to'), flag('--to <n>')],
  ['calls: "type"', { calls: { type: 'counter' } }, { calls: { type: 'gauge' } }],
];

describe('comparing two surfaces', () => {
  it.each(NARROWINGS)('reports %s, and allows the reverse (%#)', (message, wide, narrow) => {
    expect(findBreaks(wide, narrow)).toContainEqual(expect.stringContaining(message));
    expect(findBreaks(narrow, wide)).toEqual([]);
  });

  it.each(CHANGES)('reports %s both ways', (message, one, other) => {
    expect(findBreaks(one, other)).toEqual([expect.stringContaining(message)]);
    expect(findBreaks(other, one)).toEqual([expect.stringContaining(message)]);
  });

  it('reports a new field that is required', () => {
    expect(findBreaks(request(a), request(a.extend(b.shape)))).toEqual([
      'POST /a request application/json body: "requires" was [["a"]], and is now [["a","b"]]',
    ]);
  });

  it('allows a new shape of reply only where there were several', () => {
    const c = z.object({ c: text });
    expect(findBreaks(reply(z.union([a, b])), reply(z.union([a, b, c])))).toEqual([]);
    expect(findBreaks(reply(a), reply(z.union([a, b])))).toEqual([expect.stringContaining('"always"')]);
  });

  it('refuses a keyword that could narrow a request unseen', () => {
    expect(() => request(number.multipleOf(2))).toThrow('"multipleOf"');
  });
});
