import ipaddr from 'ipaddr.js';

const GLOBAL_UNICAST = ipaddr.parseCIDR('2000::/3');

/** Whether a guest may connect to this address: a public one, or one in a range that the operator allows. */
export function isAddressAllowed(text: string, allowedRanges: readonly string[]): boolean {
  if (!ipaddr.isValid(text)) return false;
  // An IPv4-mapped address is judged as the IPv4 address that it reaches.
  const address = ipaddr.process(text);
  const isIn = ([base, bits]: typeof GLOBAL_UNICAST): boolean =>
    base.kind() === address.kind() && address.match(base, bits);
  const isPublic = address.range() === 'unicast' && (address.kind() === 'ipv4' || isIn(GLOBAL_UNICAST));
  return isPublic || allowedRanges.some((range) => isIn(ipaddr.parseCIDR(range)));
}
