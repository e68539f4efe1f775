import { type FormLimits, MIB, type SizeLimit, tooLarge } from '#platform/http';
import type { Settings } from '#platform/settings';
import { isComponent, MAX_COMPONENT_BYTES, MAX_MODULE_BYTES } from '#sandbox/domain';

/** For the parts beside the binary. */
const OTHER_PARTS_BYTES = MIB;

function sizeText(bytes: number): string {
  const exact = `${bytes.toLocaleString('en-US')} bytes`;
  return bytes % MIB === 0 ? `${bytes / MIB} MiB (${exact})` : exact;
}

/** Of a form with a binary in its part `wasm`. */
export function uploadLimits({ maxBinaryBytes }: Settings): FormLimits {
  const message =
    maxBinaryBytes === undefined
      ? `A module may be at most ${sizeText(MAX_MODULE_BYTES)}, and a component ${sizeText(MAX_COMPONENT_BYTES)}. ` +
        'The operator can change both with ANNAL_MAX_BINARY_BYTES.'
      : `A binary may be at most ${sizeText(maxBinaryBytes)}, as ANNAL_MAX_BINARY_BYTES says.`;
  const limit: SizeLimit = { bytes: (maxBinaryBytes ?? MAX_COMPONENT_BYTES) + OTHER_PARTS_BYTES, message };
  return {
    ...limit,
    checkParts({ wasm }): void {
      const most = maxBinaryBytes ?? (wasm && isComponent(wasm) ? MAX_COMPONENT_BYTES : MAX_MODULE_BYTES);
      if (wasm && wasm.length > most) throw tooLarge(limit);
    },
  };
}
