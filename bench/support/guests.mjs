import { randomBytes } from 'node:crypto';
import { guestFile as buildGuestFile } from '../../scripts/guests.cjs';
import { progress } from './report.mjs';

const VOWELS = { input: 'hello world', expected: '{"count":3}' };
const MEGABYTE = randomBytes(2 ** 20);

export const GUESTS = {
  vowels: { title: 'Rust Extism plug-in', isPlugIn: true, ...VOWELS },
  small: { title: 'AssemblyScript Extism plug-in', isPlugIn: true, ...VOWELS },
  'go-command': { title: 'Go WASI command', isPlugIn: false, ...VOWELS },
  echo: { title: '1 MiB echo, a Rust WASI command', isPlugIn: false, input: MEGABYTE, expected: MEGABYTE },
};

/** The path of a guest's binary, built on first use. */
export const guestFile = (name) => buildGuestFile(name, progress);
