import { reportFailure } from './failure';
import { createProgram } from './program';

for (const stream of [process.stdout, process.stderr]) {
  stream.on('error', (error: NodeJS.ErrnoException) => {
    // A reader such as `head` has had all that it wants. A server goes on without its reader.
    if (error.code !== 'EPIPE') process.exit(stream === process.stdout ? reportFailure(error) : 1);
    else if (stream === process.stdout && process.listenerCount('SIGTERM') === 0) process.exit();
  });
}

createProgram()
  .parseAsync()
  .catch((error: unknown) => {
    process.exitCode = reportFailure(error);
    // A failed start may leave a store's connection open, so leave once everything is written.
    process.stdout.write('', () => process.stderr.write('', () => process.exit()));
  });
