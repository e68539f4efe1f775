import type { Half } from '#lib/service';
import { TriggersWorkerModule } from '#lib/triggers';

/** The half that fires triggers and runs deliveries. */
export const worker: Half = { module: TriggersWorkerModule };
