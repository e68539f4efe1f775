import { Command, CommandHandler, type ICommandHandler } from '@nestjs/cqrs';
import type { ScopedId } from '#base/environments';
import {
  type AuthorWithRights,
  checkExpectedVersion,
  type Decide,
  type Decision,
} from '#platform/versioning';
import { Binaries, hashOf } from '../binaries';
import { decideDeploy } from '../domain/decide';
import {
  type Definition,
  FUNCTION_KIND,
  type FunctionState,
  type FunctionVersion,
} from '../domain/definition';
import type { Edit } from '../domain/edit';
import { checkMayGrant } from '../domain/grants';
import { unlessDeleted } from '../domain/guards';
import { decidePromotion } from '../domain/promotion';
import { storedAt } from '../domain/rollout/decide';
import type { RolloutRequest } from '../domain/rollout/rollout';
import { FunctionHistory } from '../function-history';
import { FunctionNames } from '../function-names';
import { Rollouts } from '../rollouts/rollouts';
import { CandidateVerifier, type Verification } from './candidate-verifier';
import { FunctionWriter } from './function-writer';

export interface Upload extends Omit<Edit, 'wasm_hash' | 'rollout'> {
  rollout?: RolloutRequest;
  name: string;
  wasm?: Buffer;
  /** In place of `wasm`: a version in another environment, whose binary it takes. */
  source?: FunctionState;
}

export interface Deployed {
  version: FunctionVersion;
  isNew: boolean;
}

export class DeployFunction extends Command<Deployed> {
  constructor(
    readonly environment: string,
    readonly upload: Upload,
    readonly author: AuthorWithRights,
    readonly ifItExists: 'refuse' | 'update',
    readonly verification?: Verification,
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
    private readonly verifier: CandidateVerifier,
    private readonly rollouts: Rollouts,
  ) {}

  async execute(command: DeployFunction): Promise<Deployed> {
    const { environment, upload, author } = command;
    const boundId = await this.names.find(environment, upload.name);
    const decide = await this.prepare(command, boundId);
    let isNew = false;
    const version = await this.writer.change(
      boundId ?? (await this.names.bind(environment, upload.name)),
      author,
      async (current) => {
        const decision = await decide(current);
        if (upload.wasm) await this.binaries.store(upload.wasm);
        isNew = decision?.changeType === 'created';
        return decision;
      },
    );
    return { version, isNew };
  }

  /** Gives the rule that decides the deploy, after any replay. It binds no name, and stores no binary or version. */
  prepare(command: DeployFunction, boundId: ScopedId | undefined): Promise<Decide<Definition>> {
    const { verification } = command;
    return verification ? this.verified(command, verification, boundId) : this.unverified(command, boundId);
  }

  private async unverified(
    command: DeployFunction,
    boundId: ScopedId | undefined,
  ): Promise<Decide<Definition>> {
    // A name is bound for ever, so an upload that will be refused must not get that far.
    const creation = boundId ? undefined : await this.decide(command, undefined);
    return async (current) => (!current && creation ? creation : this.decide(command, current));
  }

  /** The replay runs before the writer's turn, so that it holds up no rollback. A change made meanwhile is a conflict. */
  private async verified(
    command: DeployFunction,
    verification: Verification,
    boundId: ScopedId | undefined,
  ): Promise<Decide<Definition>> {
    const checked = boundId ? await this.history.latest(boundId) : undefined;
    const decision = await this.decide(command, checked);
    const current = unlessDeleted(checked);
    const definition = decision?.content ?? this.history.open(current as FunctionState);
    const candidate = { current, definition, wasm: command.upload.wasm, actor: command.author.actor };
    const verified = await this.verifier.verify(candidate, verification);
    return (latest) => {
      checkExpectedVersion(FUNCTION_KIND, checked?.version, latest?.version ?? 0);
      return decision && { ...storedAt(decision, Date.now()), notes: { ...decision.notes, verified } };
    };
  }

  private async decide(
    { upload, author, ifItExists }: DeployFunction,
    current: FunctionVersion | undefined,
  ): Promise<Decision<Definition> | undefined> {
    const { name, wasm, source, ...rest } = upload;
    const rollout = await this.rollouts.startOn(current, upload.rollout);
    const edit = { ...rest, rollout, wasm_hash: wasm && (await hashOf(wasm)) };
    const command = { name, edit, ifItExists, expectedVersion: author.expectedVersion };
    const decision = source
      ? decidePromotion(current, { ...command, source }, this.history.open)
      : decideDeploy(current, command, this.history.open);
    if (!decision) return undefined;
    checkMayGrant(decision.content, author.rights);
    await this.binaries.checkRuns(unlessDeleted(current), decision.content, wasm);
    return decision;
  }
}
