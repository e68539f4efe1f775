import { FUNCTION_KIND, functionVersionOf, NAME_STREAM_PREFIX } from '#features/functions';
import { DELIVERY_STREAM_PREFIX, type StoredEvent } from '#storage/event-log';

/** Checks that streams count up without a gap and that functions keep their names; notes the binaries they need. */
export class LogCheck {
  readonly problems: string[] = [];
  /** Each binary's hash, with one version that runs it. */
  readonly binaries = new Map<string, string>();
  private readonly versions = new Map<string, number>();
  private readonly idsByName = new Map<string, string>();

  get streams(): number {
    return this.versions.size;
  }

  add(event: StoredEvent): void {
    const { stream, version, data } = event;
    const previous = this.versions.get(stream) ?? 0;
    this.versions.set(stream, version);
    // What is left of a discarded delivery may begin anywhere.
    if (version !== previous + 1 && !stream.startsWith(DELIVERY_STREAM_PREFIX)) {
      this.problems.push(`The stream ${JSON.stringify(stream)} goes from version ${previous} to ${version}`);
    }
    if (stream.startsWith(NAME_STREAM_PREFIX))
      this.idsByName.set(stream.slice(NAME_STREAM_PREFIX.length), (data as { id: string }).id);
    if (!stream.startsWith(FUNCTION_KIND.streamPrefix)) return;

    const { id, name, wasm_hash } = functionVersionOf(event).snapshot;
    this.binaries.set(wasm_hash, `${name} v${version}`);
    if (this.idsByName.get(name) !== id)
      this.problems.push(`${name} v${version} has the id ${id}, which is not bound to that name`);
  }
}
