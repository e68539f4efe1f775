import { trackRejection } from './event-loop';
import { define, installGlobals } from './globals';
import { host } from './host';
import { builder, onCall } from './loading';

installGlobals();
define(globalThis, { __annal: builder });
host.register(onCall, trackRejection);
