import { spawnSync } from 'node:child_process';
import { copyFileSync, readFileSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { parse } from 'yaml';
import { Settings } from '#platform/settings';
import { cleanUps, tempFolder } from '../contract/fixtures';
import { describeUnless } from '../support/needs';

const ROOT = path.join(__dirname, '../..');
const EXAMPLE = readFileSync(path.join(ROOT, '.env.example'), 'utf8');

const compose = [['docker-compose'], ['docker', 'compose']].find(
  ([command, ...args]) => spawnSync(command, [...args, 'version']).status === 0,
);

/** Compose 1 prints a port as text, and later releases as an object. */
const hostOf = (port: string | { host_ip?: string }) =>
  typeof port === 'string' ? port.split(':')[0] : port.host_ip;

describeUnless(
  compose ? undefined : 'Docker Compose is not installed',
  'docker-compose.yml, as Compose reads it',
  () => {
    const defer = cleanUps();

    async function config(envFile: string) {
      const cwd = await tempFolder(defer);
      copyFileSync(path.join(ROOT, 'docker-compose.yml'), path.join(cwd, 'docker-compose.yml'));
      writeFileSync(path.join(cwd, '.env'), envFile);
      const [command, ...args] = compose ?? [];
      const env = { PATH: process.env.PATH, HOME: process.env.HOME };
      return spawnSync(command, [...args, 'config'], { cwd, env, encoding: 'utf8' });
    }

    it.each(['ANNAL_JWT_SECRET', 'ANNAL_SECRET_KEY'])('has no default for %s', async (name) => {
      const others = EXAMPLE.replace(new RegExp(`^(?!${name})\\w+=$`, 'gm'), `$&${'k'.repeat(32)}`);
      const { status, stderr } = await config(others);
      expect([status === 0, stderr]).toEqual([false, expect.stringContaining(name)]);
    });

    it('gives both halves settings that Annal takes, and publishes on loopback only', async () => {
      const filled = EXAMPLE.replace(/^\w+=$/gm, `$&${'k'.repeat(32)}`);
      const { status, stdout, stderr } = await config(`${filled}ANNAL_MAX_THREADS=7\n`);
      expect({ status, stderr }).toMatchObject({ status: 0 });
      const { gateway, worker, eventstore, mongo } = parse(stdout).services;
      for (const half of [gateway, worker]) {
        expect(new Settings(half.environment)).toMatchObject({ usesDataFolder: false, maxThreads: 7 });
        const healthy = { condition: 'service_healthy' };
        expect(half.depends_on).toMatchObject({ eventstore: healthy, mongo: healthy });
      }
      expect([gateway, worker, eventstore, mongo].flatMap(({ ports = [] }) => ports.map(hostOf))).toEqual(
        Array(3).fill('127.0.0.1'),
      );
    });
  },
);
