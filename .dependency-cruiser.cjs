const SPEC = '\\.spec\\.ts$';
const DRIVERS = 'node_modules/(better-sqlite3|mongodb|@eventstore)/';
const FRAMEWORKS = 'node_modules/(@nestjs|fastify|@fastify)/';

module.exports = {
  forbidden: [
    { name: 'no-cycles', severity: 'error', from: {}, to: { circular: true } },
    { name: 'resolvable', severity: 'error', from: {}, to: { couldNotResolve: true } },
    {
      name: 'packages-are-declared',
      severity: 'error',
      from: {},
      to: { dependencyTypes: ['npm-no-pkg', 'npm-unknown'] },
    },
    {
      name: 'the-service-needs-no-dev-package',
      severity: 'error',
      from: { pathNot: '^apps/dashboard/' },
      to: { dependencyTypes: ['npm-dev'], dependencyTypesNot: ['npm'], pathNot: 'node_modules/@types/' },
    },
    { name: 'libs-never-import-apps', severity: 'error', from: { path: '^libs/' }, to: { path: '^apps/' } },
    {
      name: 'enter-through-the-index',
      severity: 'error',
      from: { path: '^((?:apps|libs)/[^/]+)/' },
      to: { path: '^(apps|libs)/', pathNot: ['^$1/', '^(apps|libs)/[^/]+/src/index\\.ts$'] },
    },
    {
      name: 'domain-is-plain',
      severity: 'error',
      from: { path: '^libs/[^/]+/src/domain/' },
      to: { path: [DRIVERS, FRAMEWORKS] },
    },
    {
      name: 'sandbox-is-webassembly-only',
      severity: 'error',
      from: { path: '^libs/sandbox/' },
      to: { path: [DRIVERS, FRAMEWORKS, '^libs/(?!sandbox/)'] },
    },
    {
      name: 'drivers-stay-in-adapters',
      severity: 'error',
      from: { pathNot: ['^libs/(sqlite|mongo)/', '/adapters/'] },
      to: { path: DRIVERS },
    },
    {
      name: 'source-never-imports-tests',
      severity: 'error',
      from: {},
      to: { path: '^(test|bench)/' },
    },
  ],
  options: {
    exclude: { path: SPEC },
    doNotFollow: { path: 'node_modules' },
    tsPreCompilationDeps: true,
    enhancedResolveOptions: {
      exportsFields: ['exports'],
      conditionNames: ['source', 'require', 'import', 'node', 'types', 'default'],
    },
  },
};
