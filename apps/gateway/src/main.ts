import { main } from '#host/service';
import { gateway } from './gateway';

main(gateway);
