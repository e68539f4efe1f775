const shared = {
  testEnvironment: 'node',
  transform: {
    '\\.[jt]s$': [
      '@swc/jest',
      {
        jsc: {
          target: 'es2022',
          parser: { syntax: 'typescript', decorators: true },
          transform: { legacyDecorator: true, decoratorMetadata: true, useDefineForClassFields: false },
        },
      },
    ],
  },
  // These packages ship only as ES modules, which Jest cannot load as they are.
  transformIgnorePatterns: [
    '/node_modules/(?!(jose|@octokit/webhooks-methods|@seriousme)/)',
    '<rootDir>/dist/',
  ],
  moduleNameMapper: {
    '^#app/(.*)$': '<rootDir>/apps/$1/src/index.ts',
    '^#((?:host|features|platform|storage|sandbox|base)(?:/.*)?)$': '<rootDir>/libs/$1/index.ts',
    // A lazy import names the built file.
    '^(\\./adapters/.*)\\.js$': '$1',
  },
  modulePathIgnorePatterns: [
    '<rootDir>/.cache/',
    '<rootDir>/examples/',
    '<rootDir>/bench/',
    '<rootDir>/templates/',
  ],
  setupFilesAfterEnv: ['<rootDir>/test/support/setup.ts'],
};

export default {
  testTimeout: 60_000,
  // Many suites mostly wait, so two cores keep three workers busy.
  maxWorkers: 3,
  projects: [
    { ...shared, displayName: 'unit', testMatch: ['<rootDir>/{apps,libs}/**/*.spec.ts'] },
    { ...shared, displayName: 'system', testMatch: ['<rootDir>/test/!(e2e|support)/**/*.spec.ts'] },
    // The end-to-end suite runs once on each pair of stores.
    ...['embedded', 'production'].map((pair) => ({
      ...shared,
      displayName: pair,
      testMatch: ['<rootDir>/test/e2e/**/*.spec.ts'],
      globals: { STORE_PAIR: pair },
    })),
  ],
};
