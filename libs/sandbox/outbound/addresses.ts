import ipaddr from 'ipaddr.js';

const GLOBAL_UNICAST = '2000::/3';

/** An IPv4-mapped address is judged as the IPv4 address that it reaches. */
export function isInRanges(text: string, ranges: readonly string[]): boolean {
  if (!ipaddr.isValid(text)) return false;
  const address = ipaddr.process(text);
  return ranges
    .map((range) => ipaddr.parseCIDR(range))
    .some(([base, bits]) => base.kind() === address.kind() && address.match(base, bits));
}

/** Whether a guest may connect to this address: a public one, or one in a range that the operator allows. */
export function isAddressAllowed(text: string, allowedRanges: readonly string[]): boolean {
  if (!ipaddr.isValid(text)) return false;
  const address = ipaddr.process(text);
  const isPublic =
    address.range() === 'unicast' && (address.kind() === 'ipv4' || isInRanges(text, [GLOBAL_UNICAST]));
  return isPublic || isInRanges(text, allowedRanges);
}
