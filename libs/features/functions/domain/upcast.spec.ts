import { versionOf } from '#platform/versioning/domain';
import { DEFAULT_CONFIG } from './config';
import { FUNCTION_KIND } from './definition';

function read(stored: object) {
  const event = { id: 'e', type: 'FunctionCreated', stream: 'ironflow:fn:f', version: 1, position: '1' };
  return versionOf(FUNCTION_KIND, { ...event, data: { function: { trigger: 'Http', ...stored } } }).snapshot;
}

it('gives the config keys that an event lacks their defaults, and keeps the rest', () => {
  expect(read({ config: { timeout: 3, retry: { backoff: 0 } } }).config).toEqual({
    ...DEFAULT_CONFIG,
    timeout: 3,
    retry: { max_attempts: 5, backoff: 0 },
  });
});

it("does the same for a trigger's settings", () => {
  expect(read({ config: {}, trigger: { Schedule: { cron: '@daily', missed: 'all' } } }).trigger).toEqual({
    Schedule: { cron: '@daily', missed: 'all', timezone: 'UTC' },
  });
});

it('leaves alone what only a later release knows', () => {
  const later = { config: { ...DEFAULT_CONFIG, later: true }, trigger: { Queue: { name: 'jobs' } } };
  expect(read(later)).toMatchObject(later);
});
