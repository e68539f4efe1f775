import { Command, CommandHandler, type ICommandHandler } from '@nestjs/cqrs';
import { AnnalError } from '#lib/errors';
import { type Author, checkExpectedVersion, type Decision } from '#lib/versioning';
import { Binaries, hashOf } from '../binaries';
import { decideCreate, decideUpdate, type Edit } from '../domain/decide';
import { type Definition, FUNCTION_KIND, type FunctionVersion } from '../domain/definition';
import { FunctionHistory } from '../function-history';
import { FunctionNames } from '../function-names';
import { FunctionWriter } from './function-writer';

export interface Upload extends Omit<Edit, 'wasm_hash'> {
  name: string;
  wasm?: Buffer;
}

export interface Deployed {
  version: FunctionVersion;
  isNew: boolean;
}

export class DeployFunction extends Command<Deployed> {
  constructor(
    readonly upload: Upload,
    readonly author: Author,
    readonly ifItExists: 'refuse' | 'update',
  ) {
    super();
  }
}

@CommandHandler(DeployFunction)
export class DeployFunctionHandler implements ICommandHandler<DeployFunction> {
  constructor(
    private readonly names: FunctionNames,
    private readonly history: FunctionHistory,
    private readonly writer: FunctionWriter,
    private readonly binaries: Binaries,
  ) {}

  async execute(command: DeployFunction): Promise<Deployed> {
    const { name } = command.upload;
    const boundId = await this.names.find(name);
    // A name is bound for ever, so a refused upload must not get that far.
    const creation = boundId ? undefined : await this.decide(command, undefined);
    let isNew = false;
    const version = await this.writer.change(
      boundId ?? (await this.names.bind(name)),
      command.author,
      async (current) => {
        const decision = !current && creation ? creation : await this.decide(command, current);
        isNew = decision?.changeType === 'created';
        return decision;
      },
    );
    return { version, isNew };
  }

  private async decide(
    { upload, author, ifItExists }: DeployFunction,
    current: FunctionVersion | undefined,
  ): Promise<Decision<Definition> | undefined> {
    const { name, wasm, ...rest } = upload;
    const existing = current && !current.snapshot.is_deleted ? current.snapshot : undefined;
    if (existing && ifItExists === 'refuse') {
      throw new AnnalError(
        'NAME_TAKEN',
        `A function is already named "${name}". Update it with PUT /functions/v1/${name}.`,
      );
    }
    checkExpectedVersion(FUNCTION_KIND, author.expectedVersion, current?.version ?? 0);

    const edit = { ...rest, wasm_hash: wasm && hashOf(wasm) };
    const decision = existing ? decideUpdate(this.history.open(existing), edit) : decideCreate(name, edit);
    if (decision) await this.writer.checkRuns(existing, decision.content, wasm);
    if (wasm && edit.wasm_hash) await this.binaries.store(edit.wasm_hash, wasm);
    return decision;
  }
}
