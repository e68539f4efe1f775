import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { Readable } from 'node:stream';
import fc from 'fast-check';
import { SetupError, type StoreUnavailableError } from '#base/errors';
import { type EventLog, newEvent, openEventStoreLog } from '#storage/event-log';
import { useSite } from '../support/annal';
import { bodyOf } from '../support/api';
import { EventStoreStandIn, type StandInOptions } from '../support/eventstore-stand-in';
import type { Users } from '../support/eventstore-stand-in/access';
import { makeCertificates } from '../support/eventstore-stand-in/certificates';
import { eventually } from '../support/eventually';
import { expectUnavailable } from './own-stores';

const PASSWORD = 'hunter2x';
const ADMIN = `admin:${PASSWORD}@`;
const STREAM = 'ironflow:test:a';

const folder = mkdtempSync(path.join(tmpdir(), 'annal-tls-'));
const { caFile, tls } = makeCertificates(folder);
const TRUSTED = `tlsCAFile=${caFile}`;
afterAll(() => rmSync(folder, { recursive: true }));

const standIns: EventStoreStandIn[] = [];
const logs: EventLog[] = [];
afterEach(async () => {
  await Promise.all(logs.splice(0).map((log) => log.close()));
  await Promise.all(standIns.splice(0).map((standIn) => standIn.stop()));
});

const users = (): Users => ({
  admin: { password: PASSWORD, isAdmin: true },
  app: { password: PASSWORD },
  odd: { password: 'p@ss:/?&% é', isAdmin: true },
  reader: { password: PASSWORD, isAdmin: true, isReadOnly: true },
});

async function started(options: StandInOptions = { tls, users: users() }) {
  const standIn = new EventStoreStandIn(options);
  standIns.push(standIn);
  await standIn.start();
  return standIn;
}

async function opened(url: string, warn?: (message: string) => void) {
  const log = await openEventStoreLog(url, '', warn);
  logs.push(log);
  return log;
}

const at = ({ host, port }: EventStoreStandIn) => `${host}:${port}`;
const write = (log: EventLog, version = 0) => log.append(STREAM, version, [newEvent('Counted', {})]);
const failureOf = (call: Promise<unknown>) =>
  call.then(
    () => Promise.reject(new Error('It succeeded')),
    (error: StoreUnavailableError) => error,
  );

describe('annal serve, on a stand-in that it cannot use', () => {
  const held = useSite({ ANNAL_STORE_WAIT: '50s' }, 'embedded');

  it.each<[string, string, string, boolean, RegExp]>([
    ['a wrong password', `admin:${PASSWORD}y@`, TRUSTED, true, /refused the user or password/],
    ['no user', '', TRUSTED, true, /refused the user, since none was given/],
    [
      'a user outside $admins',
      `app:${PASSWORD}@`,
      TRUSTED,
      true,
      /read \$all\. Add the user to the \$admins/,
    ],
    ['TLS to an insecure server', ADMIN, '', false, /does not use TLS\. Add tls=false/],
    ['no TLS to a secure server', ADMIN, 'tls=false', true, /uses TLS\. Remove tls=false/],
    ['a private CA', ADMIN, '', true, /not trusted\. Add tlsCAFile=/],
  ])('stops at once for %s, and names the fix', async (_name, user, options, isSecure, fix) => {
    const standIn = await started(isSecure ? undefined : {});
    const url = `esdb://${user}localhost:${standIn.port}${options && '?'}${options}`;
    const { code, stdout, stderr } = await held.site.run(['serve'], { ANNAL_EVENTSTORE_URL: url });
    expect([code, stderr.trim().split('\n')]).toEqual([1, [expect.stringMatching(fix)]]);
    expect(stdout + stderr).not.toContain(PASSWORD);
  });

  it('waits for one that is not up, and then tells each later fault in /readyz and in the log', async () => {
    const standIn = await started();
    await standIn.stop();
    const url = `kurrentdb://${ADMIN}${at(standIn)}?${TRUSTED}&tlsVerifyCert=false&colour=red&colour=blue`;
    const spawned = jest.spyOn(held.site, 'spawn');
    const starting = held.site.start('serve', { ANNAL_EVENTSTORE_URL: url });
    await eventually(() => expect(spawned.mock.results[0]?.value.stderr).toMatch(/nothing listens/));
    await standIn.start();
    const api = await starting;

    const { options } = standIn;
    const faults: [RegExp, StandInOptions | undefined][] = [
      [/refused the user or password/, { tls, users: { admin: { password: 'changed' } } }],
      [/read \$all/, { tls, users: { admin: { password: PASSWORD } } }],
      [/Add tls=false/, { tls: undefined }],
      [/nothing listens at its address/, undefined],
    ];
    for (const [fix, changes] of faults) {
      await standIn.stop();
      Object.assign(options, changes);
      if (changes) await standIn.start();
      await eventually(async () => expectUnavailable(await api.get('/readyz'), fix));
      await eventually(() => expect(api.process.stderr.split('A store cannot be used').at(-2)).toMatch(fix));
    }
    Object.assign(options, { tls, users: users() });
    await standIn.start();
    await eventually(async () => bodyOf(await api.get('/readyz')));

    const output = api.process.stdout + api.process.stderr;
    expect(output.match(/tlsVerifyCert|colour/g)).toEqual(['tlsVerifyCert', 'colour']);
    expect(output).not.toContain(PASSWORD);
  });
});

describe('a connection string', () => {
  it.each(['esdb', 'esdb+discover', 'kurrentdb', 'kurrentdb+discover'])(
    'may begin with %s://, and have a percent-encoded password',
    async (scheme) => {
      const standIn = await started();
      const user = `odd:${encodeURIComponent('p@ss:/?&% é')}@`;
      const log = await opened(`${scheme}://${user}${at(standIn)}/?${TRUSTED}&keepAliveInterval=-1`);
      await write(log);
      expect(standIn.log.visible(STREAM)?.entries).toHaveLength(1);
    },
  );

  it("may have the client's options, in any case, without a warning", async () => {
    const warn = jest.fn();
    const options =
      'TLS=false&node-preference=follower&connectionName=a%20%C3%A9&defaultDeadline=5000&dnsDiscover=true' +
      '&gossipTimeout=3&maxDiscoverAttempts=2&discoveryInterval=50&keepAliveTimeout=-1&tlsVerifyCert=true';
    await write(await opened(`esdb://${at(await started({}))}?${options}`, warn));
    expect(warn).not.toHaveBeenCalled();
  });

  it('never has its password quoted, however it is mistyped', async () => {
    const printed = jest.spyOn(console, 'warn').mockImplementation(() => undefined);
    const marks = fc.string({ unit: fc.constantFrom(...'@:/?&=#%, a'), maxLength: 3 });
    const options = fc.constantFrom(
      '',
      '?tls=false',
      '?t ls=false',
      '?x=1',
      '?tlsVerifyCert=false',
      '?tls=no',
    );
    await fc.assert(
      fc.asyncProperty(marks, marks, options, async (before, after, query) => {
        const said: string[] = [];
        const url = `esdb://app:${before}${PASSWORD}${after}@127.0.0.1:2113${query}`;
        // Opening connects to nothing.
        await opened(url, (warning) => said.push(warning)).catch((error: Error) => {
          expect(error).toBeInstanceOf(SetupError);
          said.push(error.message);
        });
        expect(said.join()).not.toContain(PASSWORD);
      }),
      { numRuns: 500 },
    );
    expect(printed).not.toHaveBeenCalled();
    printed.mockRestore();
  });
});

describe('the diagnosis of a stand-in', () => {
  it('names a certificate for another host', async () => {
    const log = await opened(`esdb://${ADMIN}127.0.0.1:${(await started()).port}?${TRUSTED}`);
    expect((await failureOf(log.head())).message).toMatch(/certificate for another host name/);
  });

  it('names the right to write', async () => {
    const log = await opened(`esdb://reader:${PASSWORD}@${at(await started())}?${TRUSTED}`);
    expect((await failureOf(write(log))).message).toMatch(/read, write and delete Annal's streams/);
  });

  it('asks for an operator only when no member of a cluster may yet come up', async () => {
    const [one, other] = [await started(), await started()];
    const log = await opened(`esdb://${at(one)},${at(other)}?tls=false`);
    const problem = expect.stringMatching(/Remove tls=false/);
    expect((await failureOf(log.head())).diagnosis).toEqual({ problem, needsOperator: true });
    await other.stop();
    expect((await failureOf(log.head())).diagnosis).toEqual({ problem, needsOperator: false });
  });
});

describe('a cluster of stand-ins, with TLS and a password', () => {
  async function cluster() {
    const [first, second, third] = [await started(), await started(), await started()];
    const elect = (leader: EventStoreStandIn) => {
      for (const member of [first, second, third]) member.leader = member === leader ? undefined : leader;
    };
    second.log = third.log = first.log;
    elect(first);
    return { first, second, third, elect };
  }

  it.each<[string, (leader: EventStoreStandIn) => unknown]>([
    ['is killed', (leader) => leader.stop()],
    ['resigns', () => undefined],
    ['freezes', (leader) => (leader.silent = true)],
  ])('takes writes, and ends a subscription, when its leader %s', async (_name, depose) => {
    const { first, second, third, elect } = await cluster();
    const log = await opened(`esdb://${ADMIN}${[third, first, second].map(at).join()}?${TRUSTED}`);
    const { position } = await write(log);
    const batches = log.subscribe({ after: position }, new AbortController().signal);
    const ended = failureOf(Readable.from(batches).toArray());
    await eventually(() => expect(first.peers.has('catch up')).toBe(true));

    elect(second);
    await depose(first);
    expect(await write(log, 1)).toMatchObject({ version: 2 });
    expect([second.peers.has('append'), third.peers.size]).toEqual([true, 0]);
    expect((await ended).code).toBe('STORE_UNAVAILABLE');
  });

  it('finds each new leader through the one follower in its URL', async () => {
    const { first, second, third, elect } = await cluster();
    const log = await opened(`esdb://${ADMIN}${at(third)}?${TRUSTED}`);
    await write(log);
    elect(second);
    await first.stop();
    expect(await eventually(() => log.read(STREAM, { direction: 'forwards', limit: 9 }))).toHaveLength(1);
    await write(log, 1);
    expect(second.peers.has('append')).toBe(true);
  });
});
