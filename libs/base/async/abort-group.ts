/** Aborts many controllers when one signal does. A signal's own list of listeners is slow when it has thousands. */
export class AbortGroup {
  private readonly members = new Set<AbortController>();

  constructor(private readonly signal: AbortSignal) {
    signal.addEventListener('abort', () => {
      for (const member of this.members) member.abort(signal.reason);
    });
  }

  add(member: AbortController): void {
    if (this.signal.aborted) member.abort(this.signal.reason);
    else this.members.add(member);
  }

  delete(member: AbortController): void {
    this.members.delete(member);
  }
}
