import { redactDiagnostics } from '#base/redaction';
import { reportFailure } from './failure';
import { createProgram } from './program';

redactDiagnostics();

// With stderr gone there is nowhere to say so, and the exit code still tells the outcome.
process.stderr.on('error', () => undefined);
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  // Only a server listens for SIGTERM, and a server keeps running when its output is closed.
  if (process.listenerCount('SIGTERM') > 0) return;
  // A reader such as `head` has had all that it wants.
  process.exit(error.code === 'EPIPE' ? process.exitCode : reportFailure(error));
});

createProgram()
  .parseAsync()
  .catch((error: unknown) => {
    process.exitCode = reportFailure(error);
    // A failed start may leave a store's connection open, so leave once everything is written.
    process.stdout.write('', () => process.stderr.write('', () => process.exit()));
  });
