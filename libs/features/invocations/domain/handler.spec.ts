import type { GuestRequest } from './exchange';
import { requestHeadOf } from './handler';

it.each([
  ['default', 'http', '/annal/functions/v1/invoke/shop'],
  ['staging', 'http', '/annal/env/staging/functions/v1/invoke/shop'],
  ['staging', 'webhook', '/annal/env/staging/functions/v1/webhook/shop'],
])('tells a handler in %s the prefix of its %s address', (environment_id, trigger, prefix) => {
  const request = {
    trigger,
    subPath: '/cart',
    baseUrl: 'https://example.com/annal',
    headers: {},
  } as GuestRequest;
  expect(JSON.parse(requestHeadOf({ environment_id, name: 'shop' }, request))).toEqual([
    trigger,
    'POST',
    'https://example.com/cart',
    { 'x-forwarded-prefix': prefix },
  ]);
});
