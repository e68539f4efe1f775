export type Right =
  | 'read'
  | 'functions.invoke'
  | 'functions.write'
  | 'functions.replay'
  | 'deliveries.manage'
  | 'version.rollback'
  | 'version.delete'
  | 'secrets.reveal'
  | 'sources.resume';

export interface Caller {
  subject: string;
  role: string | null;
  rights: string[];
}

export type Status = 'active' | 'paused' | 'archived';

export type Trigger =
  | 'Http'
  | { Database: { table: string; operation: string } }
  | { Schedule: { cron: string; timezone: string; missed: string } }
  | { Webhook: { secret: string; scheme: string } }
  | { Event: { type: string } };

export interface Config {
  timeout: number;
  max_memory: number;
  environment: Record<string, string>;
  entrypoint?: string;
  io: string;
  allowed_hosts: string[];
  max_concurrency?: number;
  retry: { max_attempts: number; backoff: number };
  record: boolean;
}

export interface Snapshot {
  name: string;
  description: string;
  trigger: Trigger;
  wasm_hash: string;
  config: Config;
  status: Status;
  version: number;
  created_at: string;
  updated_at: string;
  is_deleted?: true;
}

export interface DeployedFunction extends Snapshot {
  invocation_count: number;
  last_invocation: string | null;
  next_runs?: string[];
}

/** What a history entry and an audit entry both say of a change. */
export interface Change {
  version: number;
  change_type: string;
  change_reason: string | null;
  rollback_to: number | null;
  actor_id: string;
  recorded_at: string;
  verified?: { recordings: number } | null;
}

export interface FunctionVersion extends Change {
  snapshot_version: number;
  snapshot: Snapshot;
}

export interface AuditEntry extends Change {
  kind: 'function' | 'entity';
  id: string;
  name: string;
  position: string;
}

export interface Difference {
  path: string;
  op: 'add' | 'remove' | 'replace';
  old?: unknown;
  new?: unknown;
}

export interface Figures {
  invocations: number;
  errors: number;
  p50_ms: number | null;
  p95_ms: number | null;
}

export interface FunctionStats extends Figures {
  name: string;
  series: (Figures & { time: string })[];
  versions: (Figures & { version: number })[];
}

export interface Statistics {
  from: string;
  step_seconds: number;
  functions: FunctionStats[];
}

export interface Invocation {
  id: string;
  function_version: number;
  trigger: string;
  status: 'success' | 'error' | 'timeout';
  duration_ms: number;
  memory_peak: number;
  error_message: string | null;
  user_id: string | null;
  timestamp: string;
  delivery_id: string | null;
  logs?: { level: string; message: string }[];
}

export interface RunResult {
  status: string;
  status_code?: number;
  output: string | null;
  truncated?: boolean;
  is_base64?: boolean;
  error_code?: string;
  error_message?: string;
}

export interface ReplayResult {
  invocation_id: string;
  outcome: 'same' | 'changed' | 'failed';
  recorded: RunResult;
  replayed: RunResult;
  changes?: Difference[];
  input?: { body: string };
  divergences: { kind: 'unrecorded_request' | 'request_body_changed'; method: string; url: string }[];
}

export interface ReplayReport {
  replayed: number;
  same: number;
  changed: number;
  failed: number;
  results: ReplayResult[];
  skipped: { reason: string }[];
}

export interface Delivery {
  id: string;
  function: string;
  trigger: string;
  state: 'pending' | 'running' | 'succeeded' | 'dead' | 'cancelled';
  attempts: number;
  next_attempt_at: string | null;
  last_error: string | null;
  invocation_ids: string[];
  created_at: string;
}

export interface Source {
  id: string;
  state: string;
  cause: string | null;
}

export interface EntityContent {
  entity_type: string;
  name: string;
  description: string;
  data: unknown;
  metadata: unknown;
}

export interface Entity extends EntityContent {
  id: string;
  current_version: number;
  created_by: string;
  updated_at: string;
  is_deleted: boolean;
}

export interface Page<Item> {
  items: Item[];
  next: string | null;
}
