const GROUP_SIZE = 50;

/** Maps a group at a time: enough for writes to share a commit, and few enough to leave others their turn. */
export async function inGroups<Item, Result>(
  items: readonly Item[],
  map: (item: Item) => Promise<Result>,
): Promise<Result[]> {
  const results: Result[] = [];
  for (let start = 0; start < items.length; start += GROUP_SIZE)
    results.push(...(await Promise.all(items.slice(start, start + GROUP_SIZE).map(map))));
  return results;
}
