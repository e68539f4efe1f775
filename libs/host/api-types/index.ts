// The API's replies as its clients see them, derived from the routes' schemas. Import it with `import type`.
import type { apiKeyRoutes } from '#features/api-keys';
import type { auditRoutes } from '#features/audit';
import type { callerRoutes } from '#features/caller';
import type { deliveryRoutes } from '#features/deliveries';
import type { entityRoutes } from '#features/entities';
import type { environmentRoutes } from '#features/environments';

import type { feedRoutes } from '#features/feed';
import type { functionRoutes } from '#features/functions';
import type { invocationRoutes } from '#features/invocations';
import type { kvRoutes } from '#features/kv';
import type { replayRoutes } from '#features/replay';
import type { DryRunOf, ErrorBody, ReplyOf, Route } from '#platform/http';

export type { ErrorBody };

type RoutesIn<Exports> = Extract<Exports[keyof Exports], Route>;

type ApiRoute =
  | RoutesIn<typeof apiKeyRoutes>
  | RoutesIn<typeof auditRoutes>
  | RoutesIn<typeof callerRoutes>
  | RoutesIn<typeof deliveryRoutes>
  | RoutesIn<typeof entityRoutes>
  | RoutesIn<typeof environmentRoutes>
  | RoutesIn<typeof feedRoutes>
  | RoutesIn<typeof functionRoutes>
  | RoutesIn<typeof invocationRoutes>
  | RoutesIn<typeof kvRoutes>
  | RoutesIn<typeof replayRoutes>;

/** The JSON reply of the route with this id, as in `ApiReply<'listFunctions'>`. */
export type ApiReply<Id extends ApiRoute['id']> = ReplyOf<Extract<ApiRoute, { id: Id }>>;

export type Caller = ApiReply<'getCaller'>;
export type Right = Caller['rights'][number];
export type ApiKey = ApiReply<'listApiKeys'>['keys'][number];

export type Environment = ApiReply<'createEnvironment'>;

export type DeployedFunction = ApiReply<'getFunction'>;
export type DeployPlan = DryRunOf<typeof functionRoutes.register>;
export type HistoryEntry = ApiReply<'getFunctionVersion'>;
export type FunctionSnapshot = HistoryEntry['snapshot'];
export type FunctionStatus = FunctionSnapshot['status'];
export type Trigger = FunctionSnapshot['trigger'];
export type Config = FunctionSnapshot['config'];
export type Difference = ApiReply<'diffFunction'>['changes'][number];
export type RolloutReport = ApiReply<'getRollout'>;
export type SourceFiles = ApiReply<'getFunctionSource'>['files'];

export type Invocation = ApiReply<'getInvocation'>;
export type ListedInvocation = ApiReply<'listInvocations'>['invocations'][number];
export type Statistics = ApiReply<'getStatistics'>;
export type FunctionStats = Statistics['functions'][number];
export type Figures = Omit<FunctionStats['versions'][number], 'version'>;

export type ReplayReport = ApiReply<'replayFunction'>;
export type ReplayResult = ReplayReport['results'][number];
export type ReplayedRequest = NonNullable<ReplayResult['missing_requests']>[number];
export type RunResult = ReplayResult['recorded'];

export type Delivery = ApiReply<'getDelivery'>;
export type Source = ApiReply<'listSources'>['sources'][number];

export type Entity = ApiReply<'getEntity'>;
export type EntityVersion = ApiReply<'getEntityVersion'>;
export type EntityVersionSummary = ApiReply<'listEntityVersions'>[number];
export type StreamEvent = ApiReply<'readStream'>['entries'][number];

export type KvStore = ApiReply<'listKvStores'>['stores'][number];
export type ListedKey = ApiReply<'listKeys'>['keys'][number];

export type FeedEvent = ApiReply<'readEvents'>['events'][number];
export type AuditEntry = ApiReply<'listChanges'>['changes'][number];
