import { main } from '#host/service';
import { worker } from './worker';

main(worker);
