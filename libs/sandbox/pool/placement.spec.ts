import type { Job } from './job';
import { place } from './placement';
import type { Thread } from './thread';

const idle = () => ({ jobs: [], isReady: true }) as unknown as Thread;
const slow = () => ({ jobs: [{}], isSlow: true, backlogMs: 6 }) as unknown as Thread;

function placed(threads: Thread[], { isQuick, holds }: { isQuick: boolean; holds: number }) {
  const job = { profile: { isQuick, typicalMs: 6 }, queue: { threads: holds }, program: {} } as Job;
  const thread = place(job, threads, {
    maxThreads: 16,
    busy: 0,
    waiting: 0,
    mayBatch: true,
    keepsSpare: true,
  });
  return thread && threads.indexOf(thread);
}

it('keeps the last idle thread for a quick program that has no other', () => {
  expect(placed([slow(), idle()], { isQuick: true, holds: 0 })).toBe(1);
  expect(placed([slow(), idle()], { isQuick: true, holds: 1 })).toBeUndefined();
  expect(placed([slow(), idle()], { isQuick: false, holds: 0 })).toBeUndefined();
  expect(placed([slow(), idle(), idle()], { isQuick: false, holds: 1 })).toBe(1);
});
