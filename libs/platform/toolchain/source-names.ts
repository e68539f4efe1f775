import path from 'node:path';
import { ENGINE_FOLDER } from './files';

const withSlashes = (file: string): string => file.split(path.sep).join('/');

/** Such as `hono/dist/index.js`. Undefined for a file of the user's own. */
export function pathInPackages(file: string): string | undefined {
  if (file.startsWith(ENGINE_FOLDER + path.sep))
    return `annal/${withSlashes(path.relative(ENGINE_FOLDER, file))}`;
  const parts = withSlashes(file).split('/node_modules/');
  return parts.length > 1 ? parts.at(-1) : undefined;
}

/** Names files so that nothing in a binary tells where it was built. The user's are named from the folder that holds them all. */
export function sourceNamer(ownFiles: readonly string[]): (file: string) => string {
  let root = path.dirname(ownFiles[0] ?? '');
  const isInside = (file: string): boolean => path.relative(root, file).split(path.sep)[0] !== '..';
  while (!ownFiles.every(isInside)) root = path.dirname(root);
  return (file) => {
    const inPackages = ownFiles.includes(file) ? undefined : pathInPackages(file);
    return inPackages === undefined ? withSlashes(path.relative(root, file)) : `node_modules/${inPackages}`;
  };
}
