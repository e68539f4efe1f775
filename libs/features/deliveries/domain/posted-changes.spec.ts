import fc from 'fast-check';
import { jsonWithNumbers } from '../../../../test/support/json-numbers';
import { databaseInput } from './database-change';
import { parsePostedChanges } from './posted-changes';

const NOW = { timestamp: '2027-01-15T09:30:00.000Z', sequence: '1' };
const parse = (body: unknown) =>
  parsePostedChanges(typeof body === 'string' ? body : JSON.stringify(body), NOW);
const inputFor = (row: string) => databaseInput(parse(`{"table":"t","operation":"insert","new":${row}}`)[0]);

describe('posted changes', () => {
  it('give the function any JSON row unchanged', () => {
    fc.assert(
      fc.property(fc.json({ maxDepth: 5, stringUnit: 'binary' }), (row) => {
        expect(JSON.parse(inputFor(row)).new).toEqual(JSON.parse(row));
      }),
    );
  });

  it('give the function every number as it was written', () => {
    fc.assert(
      fc.property(jsonWithNumbers, (row) => inputFor(row).includes(`"new":${row},`)),
      { numRuns: 1000 },
    );
  });

  it.each([
    '{"id":9223372036854775807,"price":0.10000000000000000001,"ratio":1.0}',
    '{"__proto__":{"a":1},"isLosslessNumber":true,"toJSON":1}',
    '"\\ud800\\u00001234567890123456789"',
  ])('keep %s as it was written', (row) => {
    expect(inputFor(row)).toContain(`"new":${row},`);
  });

  it.each([
    [null],
    [{ schema: {}, payload: null }],
    [{ op: 'r' }],
    [{ op: 't' }],
    [{ op: 'constructor' }],
    [[]],
    [{ payload: { ts_ms: 1 } }],
    [{ ts_ms: 1, ts_us: 1000 }],
    [{ payload: { source: {}, ddl: 'CREATE TABLE t (id int)', tableChanges: [] } }],
    [{ source: { table: 't' }, databaseName: 'shop', tableChanges: [] }],
    [{ status: 'BEGIN', id: '571:53195829', event_count: null, data_collections: null, ts_ms: 1 }],
    [{ id: 'n-1', type: 'STARTED', aggregate_type: 'Initial Snapshot', additional_data: {} }],
    [{ op: 'm', source: {}, message: { prefix: 'audit', content: 'AA==' } }],
  ])('find nothing in %j', (body) => expect(parse(body)).toEqual([]));

  it.each([
    [{ table: 't', operation: 'UPSERT' }, 'operation'],
    [[{ table: 't', operation: 'INSERT' }, { operation: 'INSERT' }], '1.table: is required'],
    [{ table: 't', operation: 'INSERT', row: {} }, 'row: is not a known field'],
    [{ payload: { op: 'c', source: {} } }, 'payload.source.table: is required'],
    [{ table: 't', operaton: 'INSERT', ts_ms: 1 }, 'operaton: is not a known field'],
    [{ payload: { source: { table: 't' }, after: {}, ts_ms: 1 } }, 'payload.operation'],
    [{}, 'table: is required'],
    ['{"table":', 'not valid JSON'],
    ['['.repeat(100_000), '64 levels'],
    [Array(1001).fill(null), '1,000 changes'],
  ])('refuse what is wrong, by name (%#)', (body, cause) => {
    expect(() => parse(body)).toThrow(cause);
  });
});
