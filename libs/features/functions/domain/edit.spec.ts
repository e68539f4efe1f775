import { DEFAULT_CONFIG } from './config';
import type { Definition } from './definition';
import { applyEdit } from './edit';

const schedule = (cron: string, timezone: string) => ({
  Schedule: { cron, timezone, missed: 'latest' as const },
});

describe('a schedule that was stored before its spelling was refused', () => {
  const stored: Definition = {
    name: 'report',
    description: '',
    trigger: schedule('0 12 * * ? *', 'BST'),
    wasm_hash: 'a',
    config: DEFAULT_CONFIG,
    status: 'active',
  };

  it('can be deployed again as it is, and mended one setting at a time', () => {
    for (const trigger of [stored.trigger, schedule('0 12 * * *', 'BST'), schedule('0 12 * * ? *', 'UTC')])
      expect(applyEdit(stored, { wasm_hash: 'b', trigger }).trigger).toEqual(trigger);
  });

  it('cannot be given another such value', () => {
    expect(() => applyEdit(stored, { trigger: schedule('0 9 * * ? *', 'BST') })).toThrow("AWS's dialect");
    expect(() => applyEdit(stored, { trigger: schedule('0 12 * * ? *', 'ist') })).toThrow('Asia/Kolkata');
  });
});
