import type { MessagePort } from 'node:worker_threads';
import { LRUCache } from 'lru-cache';
import type { Compiled } from '../binary/compile';
import type { Job } from './job';
import type { PortMessage } from './protocol';

const MAX_KNOWN_PROGRAMS = 1024;

/** Tells one thread which programs to know, and counts the messages that it has to read. */
export class Mailbox {
  count = 0;
  private readonly known = new LRUCache<number, Compiled>({
    max: MAX_KNOWN_PROGRAMS,
    dispose: (_compiled, id) => this.post({ forget: id }),
  });

  constructor(private readonly port: MessagePort) {}

  introduce({ program, profile }: Job, compiled: Compiled): void {
    if (this.known.get(profile.id) === compiled) return;
    const { timeoutMs, maxMemory, environment, secrets, allowedHosts } = program;
    this.known.set(profile.id, compiled);
    this.post({
      register: profile.id,
      spec: { ...compiled, timeoutMs, maxMemory, environment, secrets, allowedHosts },
    });
  }

  forget(compiled: Compiled): void {
    for (const [id, known] of [...this.known.entries()]) if (known === compiled) this.known.delete(id);
  }

  private post(message: PortMessage): void {
    this.port.postMessage(message);
    this.count++;
  }
}
