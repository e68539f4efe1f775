import type { VNode } from 'preact';
import { linePath } from './geometry';

const [WIDTH, HEIGHT] = [76, 24];

export function Sparkline({ values, tone }: { values: (number | null)[]; tone: string }): VNode {
  const top = Math.max(...values.map((value) => value ?? 0)) || 1;
  const x = (index: number): number => 1 + ((WIDTH - 2) * index) / (values.length - 1);
  const y = (value: number): number => HEIGHT - 2 - ((HEIGHT - 4) * value) / top;
  return (
    <svg class={`sparkline roomy ${tone}`} width={WIDTH} height={HEIGHT} aria-hidden="true">
      <path class="line" d={linePath(values, x, y)} />
    </svg>
  );
}
