import { isBuiltin } from 'node:module';

/** Node's modules that have a stand-in, in apps/js-runtime/src/node. */
export const PROVIDED_MODULES = ['buffer', 'events', 'path', 'process', 'url'];

const INSTEAD: [modules: string[], advice: string][] = [
  [['fs'], 'A function has no files. Import the file as text or JSON, or keep data in env.KV.'],
  [['http', 'https', 'http2'], 'Make requests with fetch, and answer them in the fetch method.'],
  [['net', 'tls', 'dgram', 'dns'], "A function has no sockets. Use the service's HTTP API, with fetch."],
  [['crypto'], 'Use the global crypto object: crypto.subtle, crypto.randomUUID and crypto.getRandomValues.'],
  [['stream'], 'Use the global ReadableStream, WritableStream and TransformStream.'],
  [['timers'], 'Use the global setTimeout.'],
  [['querystring'], 'Use the global URLSearchParams.'],
  [['child_process', 'cluster', 'worker_threads'], 'A function cannot start processes or threads.'],
];

export function packageOf(specifier: string): string {
  return specifier.split('/', specifier.startsWith('@') ? 2 : 1).join('/');
}

/** Why an import cannot be found, and the fix. `importer` is the package that has the import, if one does. */
export function explainImport(
  specifier: string,
  importer: string | undefined,
): { message: string; fix: string } {
  if (isBuiltin(specifier) || /^(node|cloudflare|bun):/.test(specifier)) {
    const name = packageOf(specifier.replace(/^node:/, ''));
    const advice = INSTEAD.find(([modules]) => modules.includes(name))?.[1];
    return {
      message: `"${specifier}" is a built-in module of another runtime, and cannot work in a function.`,
      fix: importer
        ? `The package ${importer} needs it. Use a package that runs in browsers or on Cloudflare Workers.`
        : (advice ??
          `Use the web platform or a package. Of Node's modules, there are only ${PROVIDED_MODULES.join(', ')}.`),
    };
  }
  if (/^[./#]|^[@~]\//.test(specifier))
    return {
      message: `There is no file "${specifier}".`,
      fix: 'Check the path, which is relative to this file.',
    };
  if (/^[a-z]+:/.test(specifier))
    return {
      message: `"${specifier}" is a URL, and a build downloads nothing.`,
      fix: 'Install the package with npm, and import it by name.',
    };
  return {
    message: `Cannot find "${specifier}".`,
    fix: `If the name is right, install it in the function's folder: npm install ${packageOf(specifier)}`,
  };
}
