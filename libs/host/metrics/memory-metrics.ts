import { Counter, Gauge, type Registry } from 'prom-client';
import { MEMORY_USES, type MemoryBudget } from '#base/memory';

export function addMemoryMetrics(registry: Registry, memory: MemoryBudget): void {
  const registers = [registry];
  new Gauge({ name: 'annal_memory_budget_bytes', help: 'ANNAL_MEMORY_BUDGET.', registers }).set(memory.limit);
  const held = new Gauge({
    name: 'annal_memory_held_bytes',
    help: 'What holds the memory budget.',
    labelNames: ['use'],
    registers,
    collect(): void {
      for (const use of MEMORY_USES) held.set({ use }, memory.usage(use).held);
    },
  });
  const refusals = new Counter({
    name: 'annal_memory_refusals_total',
    help: 'Work that was refused for want of memory.',
    labelNames: ['use'],
    registers,
    collect(): void {
      refusals.reset();
      for (const use of MEMORY_USES) refusals.inc({ use }, memory.usage(use).refusals);
    },
  });
}
