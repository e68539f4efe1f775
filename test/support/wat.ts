import loadWabt from 'wabt';

let wabt: ReturnType<typeof loadWabt> | undefined;

/** Compiles WebAssembly text. `features` switches on proposals that wabt leaves off. */
export async function wat(text: string, features: Record<string, boolean> = {}): Promise<Buffer> {
  const module = (await (wabt ??= loadWabt())).parseWat('guest.wat', text, features);
  try {
    return Buffer.from(module.toBinary({}).buffer);
  } finally {
    module.destroy();
  }
}
