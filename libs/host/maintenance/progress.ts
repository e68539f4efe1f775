/** Hears how many items of a stage are done. `total` may be an estimate, or unknown. */
export type Progress = (stage: string, done: number, total?: number) => void;
