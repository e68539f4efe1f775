import { type IQueryHandler, Query, QueryHandler } from '@nestjs/cqrs';
import { Binaries } from '../binaries';
import { FunctionHistory } from '../function-history';

interface VersionedBinary {
  bytes: Buffer;
  version: number;
}

export class GetBinary extends Query<VersionedBinary> {
  constructor(
    readonly environment: string,
    readonly name: string,
    readonly version?: number,
  ) {
    super();
  }
}

@QueryHandler(GetBinary)
export class GetBinaryHandler implements IQueryHandler<GetBinary> {
  constructor(
    private readonly history: FunctionHistory,
    private readonly binaries: Binaries,
  ) {}

  async execute({ environment, name, version }: GetBinary): Promise<VersionedBinary> {
    const { snapshot } = await (version === undefined
      ? this.history.existing(environment, name)
      : this.history.versionNamed(environment, name, version));
    return { bytes: await this.binaries.load(snapshot.wasm_hash), version: snapshot.version };
  }
}
