import { takeTurn } from './turns';

const SLICE_BYTES = 8 * 1024 * 1024;

/** A copy with a buffer of its own. Copying a large binary in one go would hold up every other request. */
export async function concatInTurns(chunks: readonly Uint8Array[]): Promise<Buffer<ArrayBuffer>> {
  const whole = Buffer.allocUnsafeSlow(chunks.reduce((sum, { length }) => sum + length, 0));
  let [end, endAtLastTurn] = [0, 0];
  for (const chunk of chunks) {
    for (let at = 0; at < chunk.length; at += SLICE_BYTES) {
      if (end - endAtLastTurn >= SLICE_BYTES) {
        await takeTurn();
        endAtLastTurn = end;
      }
      const slice = chunk.subarray(at, at + SLICE_BYTES);
      whole.set(slice, end);
      end += slice.length;
    }
  }
  return whole;
}
