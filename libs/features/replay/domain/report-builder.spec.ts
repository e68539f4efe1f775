import { checkNoRegression } from './regression';
import type { ReplayResult } from './report';
import { ReportBuilder, writeResult } from './report-builder';

function result(invocation_id: string, outcome: ReplayResult['outcome'], fixed?: true): ReplayResult {
  const side = { status: 'success', output: 'x'.repeat(1000) } as const;
  return {
    invocation_id,
    function_version: 1,
    outcome,
    fixed,
    recorded: side,
    replayed: side,
    divergences: [],
  };
}

it('counts every result, and shows a failure whole after any number that were the same', () => {
  const builder = new ReportBuilder();
  for (let added = 0; added < 20_000; added++) builder.add(writeResult(result(`same-${added}`, 'same')));
  builder.add(writeResult(result('broken', 'failed')));
  const report = builder.report();
  const results = report.results.toJSON();
  expect(report).toMatchObject({ replayed: 20_001, same: 20_000, failed: 1 });
  expect(report.omitted).toBe(20_001 - results.length);
  expect(JSON.stringify(report).length).toBeLessThan(3.1 * 2 ** 20);
  expect(results.at(-1)).toEqual(result('broken', 'failed'));
  expect(() => checkNoRegression(builder, { strict: false, allowFixed: false })).toThrow('broken');
});

it('allows any number of fixed calls, and still refuses one other change after them', () => {
  const builder = new ReportBuilder();
  const check = (allowFixed: boolean) => () => checkNoRegression(builder, { strict: true, allowFixed });
  for (let added = 0; added < 10_000; added++)
    builder.add(writeResult(result(`fixed-${added}`, 'changed', true)));
  expect(check(false)).toThrow('10000 of the changed were errors and now succeed, which allow_fixed=true');
  expect(check(true)).not.toThrow();
  builder.add(writeResult(result('other', 'changed')));
  expect(check(true)).toThrow(/0 failed and 1 changed .*: other$/);
  expect(builder.report()).toMatchObject({ changed: 10_001, fixed: 10_000 });
});
