import { triggerText } from './trigger';

it('words a kind that it knows', () => {
  expect(triggerText('Http')).toBe('HTTP');
  expect(triggerText({ Event: { type: 'user.paid' } })).toBe('Event user.paid');
});

it('shows any other kind by its name and settings', () => {
  expect(triggerText({ Queue: { topic: 'orders' } } as never)).toBe('Queue {"topic":"orders"}');
  expect(triggerText({ Startup: {} } as never)).toBe('Startup');
  expect(triggerText('Startup' as never)).toBe('Startup');
});
