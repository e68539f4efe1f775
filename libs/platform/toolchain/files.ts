import path from 'node:path';

/** Under Jest this file runs as source, and what it names is still in the build. */
const DIST = path.join(__dirname, '../../..', __filename.endsWith('.ts') ? 'dist' : '');

/** What scripts/build-engine.mjs has made. */
export const ENGINE_FOLDER = path.join(DIST, 'javascript');
export const BAKE_THREAD = path.join(DIST, 'libs/platform/toolchain/bake-thread.js');
