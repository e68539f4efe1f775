import { DEFAULT_ENVIRONMENT, qualified } from '#base/environments';
import { stringifyExact } from '#base/json';
import { FUNCTION_KIND, functionVersionOf, NAME_STREAM_PREFIX } from '#features/functions';
import { ENVIRONMENTS_STREAM } from '#platform/environments';
import { environmentOf, isDeliveryStream, isUnder, keyOfStream, type StoredEvent } from '#storage/event-log';
import { Problems } from './problems';
import type { Scratch, ScratchMap } from './scratch';

/** Checks that streams count up without a gap and that functions keep their names; notes the binaries they need. */
export class LogCheck {
  readonly problems = new Problems('the event log');
  /** Each binary's hash, with one version that runs it. */
  readonly binaries: ScratchMap<string>;
  private readonly environments = new Set([DEFAULT_ENVIRONMENT]);
  private readonly versions: ScratchMap<number>;
  private readonly idsByName: ScratchMap<string>;

  constructor(scratch: Scratch) {
    this.binaries = scratch.map();
    this.versions = scratch.map();
    this.idsByName = scratch.map();
  }

  countStreams(): Promise<number> {
    return this.versions.size();
  }

  async add(events: StoredEvent[]): Promise<void> {
    // What is left of a discarded delivery may begin anywhere.
    const isChecked = (stream: string): boolean => !isDeliveryStream(stream);
    const versions = await this.versions.get(events.map(({ stream }) => stream).filter(isChecked));
    for (const event of events) {
      const { stream, version } = event;
      const previous = versions.get(stream) ?? 0;
      versions.set(stream, version);
      if (version !== previous + 1 && isChecked(stream))
        this.problems.add(`The stream ${JSON.stringify(stream)} goes from version ${previous} to ${version}`);
      this.checkEnvironment(event);
      if (isChecked(stream)) this.checkJson(event);
      if (isUnder(stream, NAME_STREAM_PREFIX))
        await this.idsByName.set([
          [
            qualified(environmentOf(stream), keyOfStream(stream, NAME_STREAM_PREFIX)),
            (event.data as { id: string }).id,
          ],
        ]);
      if (isUnder(stream, FUNCTION_KIND.streamPrefix)) await this.addFunction(event);
    }
    await this.versions.set(versions);
  }

  /** Reading an event may leave a user's values as text, and so does not show that they are whole. */
  private checkJson({ stream, version, data }: StoredEvent): void {
    try {
      JSON.parse(stringifyExact(data));
    } catch {
      this.problems.add(`Version ${version} of the stream ${JSON.stringify(stream)} is not valid JSON`);
    }
  }

  private checkEnvironment({ stream, data }: StoredEvent): void {
    const environment = environmentOf(stream);
    if (!this.environments.has(environment))
      this.problems.add(
        `The stream ${JSON.stringify(stream)} is in the environment ${environment}, which was never created`,
      );
    // Once for each, and not for each of its events.
    this.environments.add(stream === ENVIRONMENTS_STREAM ? (data as { id: string }).id : environment);
  }

  private async addFunction(event: StoredEvent): Promise<void> {
    const { id, environment_id, name: ownName, wasm_hash } = functionVersionOf(event).snapshot;
    const name = qualified(environment_id, ownName);
    const label = `${name} v${event.version}`;
    await this.binaries.set([[wasm_hash, label]]);
    if ((await this.idsByName.get([name])).get(name) !== id)
      this.problems.add(`${label} has the id ${id}, which is not bound to that name`);
  }
}
