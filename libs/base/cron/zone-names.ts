import { isTimeZone } from './zones';

/** Node takes each of these for one zone, often not the one that is meant: BST is Bangladesh and AST is Alaska. */
const AMBIGUOUS: Record<string, string> = {
  ACT: 'America/Rio_Branco, Australia/Sydney or Australia/Darwin',
  ART: 'America/Argentina/Buenos_Aires or Africa/Cairo',
  AST: 'America/Halifax, Asia/Riyadh or America/Anchorage',
  BST: 'Europe/London or Asia/Dhaka',
  CST: 'America/Chicago, Asia/Shanghai or America/Havana',
  ECT: 'America/Guayaquil or Europe/Paris',
  IST: 'Asia/Kolkata, Europe/Dublin or Asia/Jerusalem',
  NST: 'America/St_Johns or Pacific/Auckland',
  SST: 'Pacific/Pago_Pago, Asia/Singapore or Pacific/Guadalcanal',
};

/** Usual abbreviations that Node does not know. */
const UNKNOWN: Record<string, string> = {
  AEDT: 'Australia/Sydney',
  AEST: 'Australia/Sydney or Australia/Brisbane',
  CDT: 'America/Chicago',
  CEST: 'Europe/Paris or Europe/Berlin',
  EDT: 'America/New_York',
  EEST: 'Europe/Athens or Europe/Helsinki',
  KST: 'Asia/Seoul',
  MDT: 'America/Denver',
  MSK: 'Europe/Moscow',
  PDT: 'America/Los_Angeles',
  SGT: 'Asia/Singapore',
};

export function ambiguousZoneProblem(name: string): string | undefined {
  const meanings = AMBIGUOUS[name.toUpperCase()];
  return meanings && `${JSON.stringify(name)} stands for more than one time zone; write ${meanings}`;
}

/** Why this is no time zone, if it is not. */
export function zoneProblem(name: string): string | undefined {
  if (isTimeZone(name)) return undefined;
  const meanings = UNKNOWN[name.toUpperCase()];
  return `${JSON.stringify(name)} is not a time zone${meanings ? `; write ${meanings}` : ' such as Europe/Paris'}`;
}
