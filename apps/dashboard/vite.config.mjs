import { gzipSync } from 'node:zlib';
import { defaultClientConditions, defineConfig } from 'vite';

/** The gateway sends these copies to browsers that accept gzip. */
const gzipAssets = {
  name: 'gzip-assets',
  generateBundle: {
    order: 'post',
    handler(_options, bundle) {
      for (const { fileName, code, source } of Object.values(bundle)) {
        if (!fileName.startsWith('assets/')) continue;
        this.emitFile({ type: 'asset', fileName: `${fileName}.gz`, source: gzipSync(code ?? source) });
      }
    },
  },
};

export default defineConfig({
  // Relative addresses keep the page working under a proxy's path prefix.
  base: './',
  logLevel: 'warn',
  plugins: [gzipAssets],
  // `#base/…` then names a lib's source, and not its build for Node.
  resolve: { conditions: ['source', ...defaultClientConditions] },
  build: {
    outDir: '../../dist/dashboard',
    emptyOutDir: true,
    assetsInlineLimit: 0,
    modulePreload: false,
    cssTarget: ['chrome123', 'firefox120', 'safari17.5'],
  },
});
