import type { Settings } from '#platform/settings';

/** A source that reads another system, and so has a state that operators can see and resume. */
export interface ExternalSource {
  id: string;
  /** The setting that makes a worker run it. */
  setting: string;
  isConfigured(settings: Settings, environment: string): boolean;
}

export const MONGODB_SOURCE: ExternalSource = {
  id: 'mongodb',
  setting: 'ANNAL_SOURCE_MONGO_URL',
  isConfigured: ({ sourceMongoUrl, sourceEnvironment }, environment) =>
    !!sourceMongoUrl && environment === sourceEnvironment,
};

export const EXTERNAL_SOURCES: readonly ExternalSource[] = [MONGODB_SOURCE];
