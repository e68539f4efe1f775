import type { Half } from '#host/service';
import { TriggersWorkerModule } from '#features/deliveries';

/** The half that fires triggers and runs deliveries. */
export const worker: Half = { module: TriggersWorkerModule };
