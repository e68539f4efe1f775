import { faultOfKeyRow, KV_TABLE } from '#features/kv';
import type { RowStore } from '#storage/row-store';
import type { Progress } from '../progress';
import { Problems } from './problems';

/** Reads every key's row. The log has no copy to compare it with, so each is checked for its own shape. */
export async function checkKeys(
  records: RowStore,
  progress: Progress,
): Promise<{ keys: number; problems: string[] }> {
  const problems = new Problems('the key-value stores');
  let keys = 0;
  for await (const rows of records.scan(KV_TABLE)) {
    for (const fault of rows.map(faultOfKeyRow)) if (fault) problems.add(fault);
    keys += rows.length;
    progress('keys', keys);
  }
  return { keys, problems: problems.list() };
}
