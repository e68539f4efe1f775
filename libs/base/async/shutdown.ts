import { setMaxListeners } from 'node:events';

/** Aborts when the process is asked to stop, before requests are drained: take no new work, and end open feeds. */
export class Shutdown extends AbortController {
  constructor() {
    super();
    setMaxListeners(0, this.signal);
  }
}
