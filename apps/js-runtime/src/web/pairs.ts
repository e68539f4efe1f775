/** What Headers and URLSearchParams are made from, as the list that their native constructors understand. */
export function pairsOf(init: object): [string, string][] {
  if (!(Symbol.iterator in init)) return Object.entries(init).map(([name, value]) => [name, String(value)]);
  return Array.from(init as Iterable<Iterable<unknown>>, (entry) => {
    const pair = typeof entry === 'object' ? [...entry] : [];
    if (pair.length !== 2) throw new TypeError('Each entry must be a name and a value.');
    return [String(pair[0]), String(pair[1])];
  });
}
