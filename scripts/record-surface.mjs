// Run at a release: adds the surface of this checkout, or of the built one named, to test/released/surface.
import path from 'node:path';
import { addToReleased } from '../test/released/data.cjs';
import { readSurface } from '../test/released/read-surface.cjs';

try {
  const present = await readSurface(path.resolve(process.argv[2] ?? '.'));
  console.log(`Recorded ${addToReleased(present)} new items in test/released/surface.`);
} catch (error) {
  console.error(error.message);
  process.exitCode = 1;
}
