const MIB = 1024 * 1024;
const COMPONENT_HEADER = [0x00, 0x61, 0x73, 0x6d, 0x0d, 0, 1, 0];

export const MAX_MODULE_BYTES = 10 * MIB;
/** A component holds its language's runtime. */
export const MAX_COMPONENT_BYTES = 64 * MIB;
/** The most that a setting may allow in their place. */
export const MAX_BINARY_BYTES = 128 * MIB;

export function isComponent(binary: Uint8Array): boolean {
  return COMPONENT_HEADER.every((byte, index) => binary[index] === byte);
}
