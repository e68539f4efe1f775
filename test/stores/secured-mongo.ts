import { execFileSync, spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import type { Document } from 'mongodb';
import { missingOwnMongo, startOwnMongo, withClient } from '../support/mongod';

export const PASSWORD = 'p@ss/w0rd: hunter2x';

export const missingSecuredMongo = () =>
  missingOwnMongo() ?? (spawnSync('openssl', ['version']).error && 'openssl is not installed');

/** A one-member replica set that wants TLS and a password. Its certificate is for 127.0.0.1, and is its own CA. */
export async function startSecuredMongo(folder: string) {
  const [ca, key, pem, keyFile] = ['ca.crt', 'tls.key', 'tls.pem', 'members.key'].map((name) =>
    path.join(folder, name),
  );
  const request =
    'req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN=mongod -addext subjectAltName=IP:127.0.0.1';
  execFileSync('openssl', [...request.split(' '), '-keyout', key, '-out', ca], { stdio: 'ignore' });
  writeFileSync(pem, Buffer.concat([readFileSync(key), readFileSync(ca)]));
  writeFileSync(keyFile, 'aKeyThatMembersShare', { mode: 0o600 });
  const tls = `&tls=true&tlsCAFile=${ca}`;
  const server = await startOwnMongo({
    replicaSet: true,
    urlOptions: tls,
    flags: [
      ...['--keyFile', keyFile, '--tlsMode', 'requireTLS', '--tlsCertificateKeyFile', pem],
      ...['--tlsCAFile', ca, '--tlsAllowConnectionsWithoutCertificates'],
    ],
  });
  const { host } = new URL(server.url);
  const urlOf = (user: string, { password = PASSWORD, options = tls } = {}) =>
    `mongodb://${user && `${user}:${encodeURIComponent(password)}@`}${host}/shop?directConnection=true&authSource=admin${options}`;
  const runAs = (user: string, command: Document) =>
    withClient(urlOf(user), (client) => client.db('admin').command(command));
  try {
    await runAs('', { createUser: 'root', pwd: PASSWORD, roles: ['root'] });
    const roles = { writer: ['readWrite'], reader: ['read'], nobody: [] };
    for (const [user, names] of Object.entries(roles))
      await runAs('root', {
        createUser: user,
        pwd: PASSWORD,
        roles: names.map((role) => ({ role, db: 'shop' })),
      });
  } catch (error) {
    await server.stop();
    throw error;
  }
  return { ...server, urlOf, admin: (command: Document) => runAs('root', command) };
}
