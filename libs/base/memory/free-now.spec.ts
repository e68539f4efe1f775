import { freeNow } from './free-now';

it('frees a large buffer, and leaves alone memory that others may share', () => {
  const [own, whole, shared] = [Buffer.alloc(100_000), Buffer.alloc(100_000), new SharedArrayBuffer(100_000)];
  const pooled = Buffer.from('small');
  for (const bytes of [own, whole.subarray(1), new Uint8Array(shared), pooled]) freeNow(bytes);
  expect([own.length, whole.length, shared.byteLength, pooled.length]).toEqual([0, 100_000, 100_000, 5]);
});
