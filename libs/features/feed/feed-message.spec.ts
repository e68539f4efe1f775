import { storedEventOf } from '#storage/event-log';
import { messageFor } from './feed-message';

it('encodes an event once, however many feeds send it', () => {
  const header = {
    id: 'e1',
    type: 'user.placed',
    stream: 'ironflow:user:orders',
    version: 1,
    position: '07',
  };
  const event = storedEventOf(
    header,
    '{"data":"é","actor_id":"ci","recorded_at":"2026-01-01T00:00:00.000Z"}',
  );
  const message = messageFor(event);
  expect(Buffer.concat(message).toString()).toMatch(
    /^id: 07\nevent: user\.placed\ndata: \{.*"data":"é"\}\n\n$/,
  );
  expect(messageFor(event)).toBe(message);
});
