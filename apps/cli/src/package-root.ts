import path from 'node:path';

/** The folder of package.json, seen from dist/apps/cli/src. */
export const PACKAGE_ROOT = path.join(__dirname, '../../../..');
