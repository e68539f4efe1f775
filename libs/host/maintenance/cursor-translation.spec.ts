import fc from 'fast-check';
import { START } from '#storage/event-log';
import { CursorTranslation } from './cursor-translation';

const at = (place: number) => String(place).padStart(16, '0');

it('moves each cursor to the last event at or before it', () => {
  const places = fc.uniqueArray(fc.integer({ min: 1, max: 40 })).map((all) => all.sort((a, b) => a - b));
  fc.assert(
    fc.property(places, fc.array(fc.nat(45)), (events, cursors) => {
      const translation = new CursorTranslation(cursors.map(at));
      for (const event of events) translation.add(at(event), at(event + 100));
      for (const cursor of cursors) {
        const last = events.findLast((event) => event <= cursor);
        expect(translation.of(at(cursor))).toBe(last ? at(last + 100) : START);
      }
    }),
  );
});
