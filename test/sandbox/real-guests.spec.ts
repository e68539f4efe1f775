import { BUILD_LIMIT_MS, buildGuest, missingToolchain } from '../support/examples';
import { describeUnless } from '../support/needs';
import { callOf, MIB, outputOf, programOf, useSandbox } from './guests';
import { LOOPBACK, useServer } from './servers';

const { sandbox } = useSandbox({ allowedRanges: LOOPBACK });
const server = useServer();

describeUnless(
  missingToolchain('replay'),
  'a Go guest that reads the clock, sleeps, draws numbers and fetches',
  () => {
    it(
      'replays byte for byte, and makes no request',
      async () => {
        const program = programOf(await buildGuest('replay'), {
          allowedHosts: [server.host],
          maxMemory: 128 * MIB,
        });
        const outputs = new Set<string>();
        for (let round = 1; round <= 20; round++) {
          const recorded = await sandbox.run(program, callOf(server.url, { record: true }));
          const replayed = await sandbox.run(
            program,
            callOf(server.url, { replay: recorded.trace as Uint8Array }),
          );
          expect(outputOf(replayed)).toEqual(outputOf(recorded));
          expect(server.seen).toHaveLength(round);
          outputs.add(JSON.parse(outputOf(recorded).toString()).random_bytes);
        }
        expect(outputs.size).toBe(20);
      },
      BUILD_LIMIT_MS,
    );
  },
);

for (const name of ['vowels', 'small', 'go-command']) {
  describeUnless(missingToolchain(name), `the guest "${name}"`, () => {
    it(
      'answers rightly as it becomes hot, with inputs of any size',
      async () => {
        const program = programOf(await buildGuest(name), { maxMemory: 128 * MIB });
        for (let round = 0; round < (name === 'go-command' ? 100 : 3000); round++) {
          const count = round % 1000 === 90 ? 300_000 : round % 50;
          const outcome = await sandbox.run(program, callOf('ab'.repeat(count)));
          expect(JSON.parse(outputOf(outcome).toString())).toEqual({ count });
        }
      },
      BUILD_LIMIT_MS,
    );
  });
}
