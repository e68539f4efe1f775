// A WASI command: the request is on stdin, the reply goes to stdout, and stderr is the log.
import { requestedName } from './request';

const name = requestedName();
process.stderr.write(`greeting ${name}\n`);
console.log(`{"message":"Hello, ${name}!"}`);
