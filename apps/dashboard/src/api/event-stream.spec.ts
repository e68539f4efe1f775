import fc from 'fast-check';
import { messageReader } from './event-stream';

it('reads the same messages wherever the text is cut', () => {
  const message = fc.record({ id: fc.stringMatching(/^[\w:]+$/), event: fc.stringMatching(/^[\w.]+$/) });
  fc.assert(
    fc.property(
      fc.array(message),
      fc.constantFrom('\n', '\r\n'),
      fc.integer({ min: 1, max: 40 }),
      (messages, end, size) => {
        const lines = messages.flatMap(({ id, event }) => [
          ': beat',
          '',
          `id: ${id}`,
          `event:${event}`,
          'data: "id: 0"',
          '',
        ]);
        const pieces =
          lines
            .map((line) => line + end)
            .join('')
            .match(new RegExp(`.{1,${size}}`, 'gs')) ?? [];
        expect(pieces.flatMap(messageReader())).toEqual(messages);
      },
    ),
  );
});

it('holds a message back until it is complete', () => {
  const read = messageReader();
  expect(read('id: 7\nevent: FunctionUpdated\n')).toEqual([]);
  expect(read('\n')).toEqual([{ id: '7', event: 'FunctionUpdated' }]);
});
