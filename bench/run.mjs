// Usage: npm run bench -- [NAME] [FLAGS]. Runs the default export of benchmarks/NAME.mjs with the flags.
import { readdirSync } from 'node:fs';
import path from 'node:path';
import { describeMachine } from './support/report.mjs';

const names = readdirSync(path.join(import.meta.dirname, 'benchmarks')).map((file) => path.parse(file).name);
const args = process.argv.slice(2);
const name = args.length > 0 && !args[0].startsWith('-') ? args.shift() : 'peers';

try {
  if (!names.includes(name))
    throw new Error(`No benchmark is named "${name}". There are: ${names.join(', ')}`);
  const { default: main } = await import(`./benchmarks/${name}.mjs`);
  console.log(`${describeMachine()}\n`);
  await main(args);
} catch (error) {
  console.error(error.message, error.cause ?? '');
  // Exiting is what stops the servers that are still running.
  process.exit(1);
}
