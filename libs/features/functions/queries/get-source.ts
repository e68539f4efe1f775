import { type IQueryHandler, Query, QueryBus, QueryHandler } from '@nestjs/cqrs';
import { AnnalError, codeOf, messageOf } from '#base/errors';
import { WorkThreads } from '#base/threads';
import { MIB } from '#platform/http';
import { findSourceSection, MAX_SOURCE_BYTES } from '#sandbox/domain';
import { readSourceTask } from '../domain/read-source';
import { GetBinary } from './get-binary';

interface VersionedSource {
  /** `{files}`, already encoded, since megabytes of text would hold the HTTP thread. */
  json: Buffer;
  version: number;
}

export class GetSource extends Query<VersionedSource> {
  constructor(
    readonly environment: string,
    readonly name: string,
    readonly version?: number,
    readonly allowMissing?: boolean,
  ) {
    super();
  }
}

@QueryHandler(GetSource)
export class GetSourceHandler implements IQueryHandler<GetSource> {
  constructor(
    private readonly queries: QueryBus,
    private readonly threads: WorkThreads,
  ) {}

  async execute({ environment, name, version: asked, allowMissing }: GetSource): Promise<VersionedSource> {
    const { bytes, version } = await this.queries.execute(new GetBinary(environment, name, asked));
    const section = findSourceSection(bytes);
    const json = section && (await this.read(section, `${name} v${version}`));
    if (json === undefined && !allowMissing) {
      throw new AnnalError(
        'NOT_FOUND',
        `${name} v${version} has no source. Only a binary built from TypeScript or JavaScript carries its files.`,
      );
    }
    return { json: json ?? Buffer.from('{"files":{}}'), version };
  }

  private async read(section: Uint8Array, subject: string): Promise<Buffer | undefined> {
    const unreadable = (cause: string): AnnalError =>
      new AnnalError('NOT_FOUND', `The source in the binary of ${subject} cannot be read (${cause}).`);
    if (section.length > MAX_SOURCE_BYTES)
      throw unreadable(`it is larger than ${MAX_SOURCE_BYTES / MIB} MiB`);
    try {
      // A copy, since a view would take the whole binary to the thread.
      return await this.threads.run(readSourceTask, section.length, Buffer.from(section));
    } catch (error) {
      throw codeOf(error) === 'VALIDATION_ERROR' ? unreadable(messageOf(error)) : error;
    }
  }
}
