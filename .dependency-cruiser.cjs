const SPEC = '\\.spec\\.ts$';
const DOMAIN = '^(apps|libs)/.*domain/';
const HANDLER_ABI = '^libs/sandbox/domain/handler-abi\\.ts$';
const DRIVERS = 'node_modules/(better-sqlite3|mongodb|@eventstore|@grpc)/';
const FRAMEWORKS = 'node_modules/(@nestjs|fastify|@fastify|rxjs|pino|prom-client)/';

/** From the top down. A group imports only from those below it. */
const LEVELS = [
  'apps',
  'libs/host',
  'libs/features',
  'libs/platform',
  'libs/storage',
  'libs/sandbox',
  'libs/base',
];

/** An app, the sandbox, or one lib of a group. */
const UNIT = '(?:apps/[^/]+/src|libs/sandbox|libs/(?:host|features|platform|storage|base)/[^/]+)';

const levelRules = LEVELS.slice(1).map((level, index) => ({
  name: `${level.replace('libs/', '')}-imports-only-from-below`,
  from: { path: `^${level}/` },
  to: { path: LEVELS.slice(0, index + 1).map((above) => `^${above}/`) },
}));

const rules = [
  ...levelRules,
  { name: 'every-file-has-a-level', from: { path: '^libs/', pathNot: `^${UNIT}/` }, to: {} },
  { name: 'no-cycles', from: {}, to: { circular: true } },
  { name: 'resolvable', from: {}, to: { couldNotResolve: true } },
  { name: 'packages-are-declared', from: {}, to: { dependencyTypes: ['npm-no-pkg', 'npm-unknown'] } },
  {
    name: 'the-service-needs-no-dev-package',
    // These two are bundled when Annal is built.
    from: { pathNot: '^apps/(dashboard|js-runtime)/' },
    to: { dependencyTypes: ['npm-dev'], dependencyTypesNot: ['npm'], pathNot: 'node_modules/@types/' },
  },
  {
    name: 'enter-through-an-index',
    from: { path: `^(${UNIT})/` },
    to: { path: '^(apps|libs)/', pathNot: ['^$1/', `^${UNIT}/(domain/|binary/)?index\\.ts$`, HANDLER_ABI] },
  },
  {
    name: 'domain-is-plain',
    from: { path: DOMAIN },
    to: { path: [DRIVERS, FRAMEWORKS] },
  },
  {
    name: 'domain-loads-only-domain-and-base',
    from: { path: DOMAIN },
    to: {
      path: '^(apps|libs)/',
      pathNot: [DOMAIN, '^libs/base/(?!logging/)'],
      dependencyTypesNot: ['type-only'],
    },
  },
  {
    name: 'sandbox-is-webassembly-only',
    from: { path: '^libs/sandbox/' },
    to: { path: [DRIVERS, FRAMEWORKS] },
  },
  {
    name: 'guest-kinds-stay-behind-their-list',
    from: { pathNot: '^libs/sandbox/kinds/' },
    to: { path: '^libs/sandbox/kinds/[^/]+/' },
  },
  {
    name: 'drivers-stay-in-adapters',
    from: { pathNot: ['^libs/storage/(sqlite|mongo)/', '/adapters/'] },
    to: { path: DRIVERS },
  },
  {
    name: 'the-dashboard-imports-only-types-from-outside',
    from: { path: '^apps/dashboard/' },
    to: {
      path: '^(apps|libs)/',
      // It shares one lib with the CLI, so that both show the same diff.
      pathNot: ['^apps/dashboard/', '^libs/base/file-diff/'],
      dependencyTypesNot: ['type-only'],
    },
  },
  {
    name: 'clients-take-the-api-from-api-types',
    // The manifest's schema is built from the server's own, so that the two cannot drift apart.
    from: { path: '^apps/(cli|dashboard)/', pathNot: '^apps/cli/src/(server/|manifest/schema\\.ts$)' },
    to: { path: '^libs/(features|host)/', pathNot: '^libs/host/api-types/' },
  },
  {
    name: 'the-runtime-runs-inside-a-guest',
    from: { path: '^apps/js-runtime/' },
    to: { path: '^(apps|libs)/', pathNot: ['^apps/js-runtime/', HANDLER_ABI] },
  },
  { name: 'source-never-imports-tests', from: {}, to: { path: '^(test|bench)/' } },
];

module.exports = {
  forbidden: rules.map((rule) => ({ severity: 'error', ...rule })),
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
