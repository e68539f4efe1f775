import { checkNoRegression } from './regression';
import type { ReplayResult } from './report';
import { ReportBuilder } from './report-builder';

function result(invocation_id: string, outcome: ReplayResult['outcome']): ReplayResult {
  const side = { status: 'success', output: 'x'.repeat(1000) } as const;
  return { invocation_id, function_version: 1, outcome, recorded: side, replayed: side, divergences: [] };
}

it('counts every result, and shows a failure whole after any number that were the same', () => {
  const builder = new ReportBuilder();
  for (let added = 0; added < 20_000; added++) builder.add(result(`same-${added}`, 'same'));
  builder.add(result('broken', 'failed'));
  const { report } = builder;
  expect(report).toMatchObject({ replayed: 20_001, same: 20_000, failed: 1 });
  expect(report.omitted).toBe(20_001 - report.results.length);
  expect(JSON.stringify(report).length).toBeLessThan(3.1 * 2 ** 20);
  expect(report.results.at(-1)).toEqual(result('broken', 'failed'));
  expect(() => checkNoRegression(report, false)).toThrow('broken');
});
