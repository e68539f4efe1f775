/** Watches for something, and hands DeliveryIntake a request for each function that it fires. */
export interface Source {
  /** What the log calls it when it fails. */
  readonly task: string;
  /** False if this process lacks a setting that it needs. It is then not run. */
  readonly isConfigured?: boolean;
  /** Every worker runs it, and runs it again whenever it returns or throws, until `signal` aborts. */
  run(signal: AbortSignal): Promise<void>;
}
