import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import path from 'node:path';

/** A private CA in `folder`, and a server's certificate from it that holds only `name`. */
export function makeCertificates(folder: string, name = 'DNS:localhost') {
  const file = (base: string) => path.join(folder, base);
  const request = (base: string, ...more: string[]) => {
    const key = ['-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:prime256v1', '-nodes'];
    const files = ['-keyout', file(`${base}.key`), '-out', file(`${base}.pem`)];
    const args = ['req', '-x509', '-days', '2', '-subj', `/CN=${base}`, ...key, ...files, ...more];
    execFileSync('openssl', args, { stdio: 'pipe' });
  };
  request('ca');
  const extensions = ['-addext', `subjectAltName=${name}`, '-addext', 'basicConstraints=CA:FALSE'];
  request('node', '-CA', file('ca.pem'), '-CAkey', file('ca.key'), ...extensions);
  return {
    caFile: file('ca.pem'),
    tls: { key: readFileSync(file('node.key')), cert: readFileSync(file('node.pem')) },
  };
}
