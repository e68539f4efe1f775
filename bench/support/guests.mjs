import { createHash, randomBytes } from 'node:crypto';
import loadWabt from 'wabt';
import { installTool } from '../../scripts/component-tools.cjs';
import { guestFile as buildGuestFile, RECIPES } from '../../scripts/guests.cjs';
import { progress } from './report.mjs';

const VOWELS = { input: 'hello world', expected: '{"count":3}' };
const ORDER = {
  customer: 'Acme',
  placed_at: '2025-03-30T01:30:00Z',
  zone: 'Europe/Paris',
  lines: [
    { quantity: 2, cents: 1250 },
    { quantity: 1, cents: 499 },
  ],
};
const [DATE, CENTS] = ['2025-03-30 03:30 CEST', 2999];
const CHECKSUM = createHash('sha256').update(`Acme|${DATE}|${CENTS}`).digest('hex');
const MEGABYTE = randomBytes(2 ** 20);

export const GUESTS = {
  vowels: { title: 'Rust Extism plug-in', isPlugIn: true, ...VOWELS },
  invoice: {
    title: 'Larger Rust Extism plug-in',
    isPlugIn: true,
    input: JSON.stringify(ORDER),
    expected: JSON.stringify({ date: DATE, cents: CENTS, checksum: CHECKSUM }),
  },
  small: { title: 'AssemblyScript Extism plug-in', isPlugIn: true, ...VOWELS },
  'go-command': { title: 'Go WASI command', isPlugIn: false, ...VOWELS },
  echo: { title: '1 MiB echo, a Rust WASI command', isPlugIn: false, input: MEGABYTE, expected: MEGABYTE },
};

/** The path of a guest's binary, built on first use. */
export async function guestFile(name) {
  for (const tool of RECIPES[name]?.tools ?? []) await installTool(tool, progress);
  return buildGuestFile(name, progress);
}

/** A binary from WebAssembly text. */
export async function fromWat(text) {
  return (await loadWabt()).parseWat('guest', text).toBinary({}).buffer;
}

/** A WASI command that sleeps, and then prints `bytes` zero bytes. */
export const sleeper = (ms, bytes = 0) =>
  fromWat(`(module
    (import "wasi_snapshot_preview1" "poll_oneoff" (func $poll (param i32 i32 i32 i32) (result i32)))
    (import "wasi_snapshot_preview1" "fd_write" (func $write (param i32 i32 i32 i32) (result i32)))
    (memory (export "memory") ${Math.ceil(bytes / 65536) + 1})
    (func (export "_start")
      (i32.store (i32.const 144) (i32.const 1))
      (i64.store (i32.const 152) (i64.const ${ms * 1e6}))
      (drop (call $poll (i32.const 128) (i32.const 256) (i32.const 1) (i32.const 8)))
      (i32.store (i32.const 0) (i32.const 65536))
      (i32.store (i32.const 4) (i32.const ${bytes}))
      (drop (call $write (i32.const 1) (i32.const 0) (i32.const 1) (i32.const 8)))))`);
