import fc from 'fast-check';
import { encodeInvocation } from './encode';
import { type Invocation, INVOCATION_STATUSES } from './invocation';

const text = fc.oneof(fc.string({ unit: 'binary' }), fc.constantFrom('same', '"\\\n', '\ud800'));

const invocation = fc.record<Invocation>({
  id: fc.uuid(),
  function_id: text,
  function_version: fc.nat(),
  trigger: fc.constantFrom('http', 'schedule'),
  status: fc.constantFrom(...INVOCATION_STATUSES),
  duration_ms: fc.nat().map((microseconds) => microseconds / 1000),
  memory_peak: fc.nat(),
  error_message: fc.option(text),
  user_id: fc.option(text),
  timestamp: fc.date({ noInvalidDate: true }).map((date) => date.toISOString()),
  delivery_id: fc.option(text),
  logs: fc.array(fc.record({ level: fc.constant('info' as const), message: text }), { maxLength: 2 }),
});

it('encodes records as JSON.stringify does, whatever came before them', () => {
  fc.assert(
    fc.property(invocation, (record) => void expect(encodeInvocation(record)).toBe(JSON.stringify(record))),
  );
});

it('encodes a record that differs from the last in one field', () => {
  fc.assert(
    fc.property(invocation, invocation, (first, other) => {
      const record = { ...first, logs: [] };
      for (const [field, value] of Object.entries(other)) {
        const changed = { ...record, [field]: value };
        const records = [record, record, changed, changed];
        expect(records.map(encodeInvocation)).toEqual(records.map((each) => JSON.stringify(each)));
      }
    }),
  );
});

it('keeps a field that only some records have', () => {
  const record = { ...fc.sample(invocation, 1)[0], caused_by: 'another call' };
  expect(JSON.parse(encodeInvocation(record))).toEqual(record);
});
