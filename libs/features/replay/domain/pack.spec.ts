import fc from 'fast-check';
import { decodePack, encodePack } from './pack';
import type { Recording } from './recording';

const bytes = fc.uint8Array().map((array) => Buffer.from(array));
const failure = fc.record({ code: fc.constant('TIMEOUT'), message: fc.string() });
const reply = fc.record({ status: fc.nat(599), headers: fc.array(fc.string()), body: bytes });
const recording = fc.oneof(
  fc.record({ id: fc.uuid(), reason: fc.string() }),
  fc.record({
    id: fc.uuid(),
    version: fc.nat(),
    request: fc.record({
      id: fc.uuid(),
      trigger: fc.constant('http'),
      userId: fc.option(fc.string({ unit: 'binary' })),
      headers: fc.constant({ a: 'b' }),
      body: bytes,
    }),
    result: fc.oneof(fc.record({ reply }), fc.record({ failure }), fc.record({ reply, failure })),
    trace: bytes,
  }),
) as fc.Arbitrary<Recording>;

it('unpacks the recordings that were packed', () => {
  fc.assert(
    fc.property(
      fc.array(recording),
      (recordings) => void expect(decodePack(encodePack(recordings))).toEqual(recordings),
    ),
  );
});
