import { Command, CommandHandler, type ICommandHandler } from '@nestjs/cqrs';
import { WorkThreads } from '#base/threads';
import { definitionOf } from '../domain/definition';
import { unlessDeleted } from '../domain/guards';
import { FunctionHistory } from '../function-history';
import { FunctionNames } from '../function-names';
import { maskedChanges } from '../queries/masked-changes';
import type { PlanView } from '../views';
import type { Verified } from './candidate-verifier';
import { type DeployFunction, DeployFunctionHandler } from './deploy-function';

/** Says what a deploy would change, or refuses as it would. It is a command, since a replay leaves an event. */
export class PlanDeploy extends Command<PlanView> {
  constructor(readonly deploy: DeployFunction) {
    super();
  }
}

@CommandHandler(PlanDeploy)
export class PlanDeployHandler implements ICommandHandler<PlanDeploy> {
  constructor(
    private readonly names: FunctionNames,
    private readonly history: FunctionHistory,
    private readonly deploys: DeployFunctionHandler,
    private readonly threads: WorkThreads,
  ) {}

  async execute({ deploy }: PlanDeploy): Promise<PlanView> {
    const boundId = await this.names.find(deploy.environment, deploy.upload.name);
    const decide = await this.deploys.prepare(deploy, boundId);
    const current = boundId && (await this.history.latest(boundId));
    const existing = unlessDeleted(current);
    const older = existing && (await this.history.openInTurns(existing));
    const decision = await decide(current);
    return {
      changes: decision
        ? await maskedChanges(this.threads, { older, newer: decision.content, contentOf: definitionOf })
        : [],
      exists: existing !== undefined,
      current_version: current?.version ?? 0,
      verified: decision?.notes?.verified as Verified | undefined,
    };
  }
}
