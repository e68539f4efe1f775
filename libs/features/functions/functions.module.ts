import { Module } from '@nestjs/common';
import { InvocationLogModule } from '#features/invocation-log';
import { Binaries } from './binaries';
import { DeleteFunctionHandler } from './commands/delete-function';
import { DeployFunctionHandler } from './commands/deploy-function';
import { FunctionWriter } from './commands/function-writer';
import { PlanDeployHandler } from './commands/plan-deploy';
import { RollBackFunctionHandler } from './commands/roll-back-function';
import { UpdateFunctionHandler } from './commands/update-function';
import { FunctionHistory } from './function-history';
import { FunctionNames } from './function-names';
import { FunctionRegistry } from './function-registry';
import { FunctionsController } from './http/functions.controller';
import { HistoryController } from './http/history.controller';
import { PromotionController } from './http/promotion.controller';
import { RolloutController } from './http/rollout.controller';
import { DiffVersionsHandler } from './queries/diff-versions';
import { FunctionPresenter } from './queries/function-presenter';
import { GetBinaryHandler } from './queries/get-binary';
import { GetFunctionHandler } from './queries/get-function';
import { GetHistoryHandler } from './queries/get-history';
import { GetSourceHandler } from './queries/get-source';
import { GetVersionHandler } from './queries/get-version';
import { ListFunctionsHandler } from './queries/list-functions';
import { RolloutReports } from './rollouts/rollout-reports';
import { Rollouts } from './rollouts/rollouts';

const SERVICES = [
  Binaries,
  FunctionHistory,
  FunctionNames,
  FunctionRegistry,
  FunctionWriter,
  Rollouts,
  RolloutReports,
];

/** What any process needs in order to find and run functions, and to end their rollouts. */
@Module({ imports: [InvocationLogModule], providers: SERVICES, exports: SERVICES })
export class FunctionsModule {}

/** The routes that manage functions, with their commands and queries. */
@Module({
  imports: [FunctionsModule, InvocationLogModule],
  controllers: [FunctionsController, HistoryController, PromotionController, RolloutController],
  providers: [
    FunctionPresenter,
    DeployFunctionHandler,
    PlanDeployHandler,
    UpdateFunctionHandler,
    DeleteFunctionHandler,
    RollBackFunctionHandler,
    GetFunctionHandler,
    ListFunctionsHandler,
    GetHistoryHandler,
    GetVersionHandler,
    GetBinaryHandler,
    GetSourceHandler,
    DiffVersionsHandler,
  ],
})
export class FunctionsApiModule {}
