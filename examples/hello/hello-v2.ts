// A second version of hello.ts, to deploy over it and roll back from.
import { requestedName } from './request';

const name = requestedName();
process.stderr.write(`greeting ${name} in French\n`);
console.log(`{"message":"Bonjour, ${name}!"}`);
