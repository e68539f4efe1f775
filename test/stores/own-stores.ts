import { Site } from '../support/annal';
import { type Answer, expectError } from '../support/api';
import { startStandIn } from '../support/eventstore';
import type { EventStoreStandIn } from '../support/eventstore-stand-in';
import { missingOwnMongo, startOwnMongo, type TestMongo } from '../support/mongod';
import { describeUnless } from '../support/needs';

export interface OwnStores {
  site: Site;
  standIn: EventStoreStandIn;
  mongo: Required<TestMongo>;
}

/** A suite in which each test has a site on stores that it may break. */
export function describeOnOwnStores(name: string, suite: (on: OwnStores) => void) {
  describeUnless(missingOwnMongo(), `${name}, on MongoDB and the EventStoreDB stand-in`, () => {
    const on = {} as OwnStores;
    beforeEach(async () => {
      const [eventStore, mongo] = await Promise.all([startStandIn(), startOwnMongo()]);
      const site = (await Site.create({}, 'embedded')).use(eventStore, mongo);
      Object.assign(on, { site, mongo, standIn: eventStore.standIn });
    });
    afterEach(() => on.site?.destroy());
    suite(on);
  });
}

export function expectUnavailable(answer: Answer, cause: string | RegExp) {
  expectError(answer, 503, 'STORE_UNAVAILABLE', cause);
  expect(answer.headers.get('retry-after')).toMatch(/^\d+$/);
}

export async function expectRefusal(site: Site, env: Site['env'], cause: RegExp) {
  const { code, stderr } = await site.run(['serve'], env);
  expect([code, stderr]).toEqual([1, expect.stringMatching(cause)]);
  expect(stderr).not.toMatch(/^\s+at /m);
}
