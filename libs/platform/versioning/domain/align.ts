import { diffArrays } from 'diff';

const COMPARISONS_PER_ITEM = 100;

class OverBudget extends Error {}

/** Myers' search is quadratic at worst, so it gets a budget that is linear in the lists' size. */
function commonRuns(from: number[], to: number[]): ReturnType<typeof diffArrays<number>> {
  let budget = 1000 + COMPARISONS_PER_ITEM * (from.length + to.length);
  const comparator = (left: number, right: number): boolean => {
    if (budget-- === 0) throw new OverBudget();
    return left === right;
  };
  const maxEditLength = 32 + Math.ceil(3 * Math.sqrt(from.length + to.length));
  try {
    return diffArrays(from, to, { comparator, maxEditLength }) ?? [];
  } catch (error) {
    if (error instanceof OverBudget) return [];
    throw error;
  }
}

/** Items that the other list lacks can match nothing, and leaving them out keeps the search short. */
function shared(ids: number[], others: number[]): { index: number; id: number }[] {
  const present = new Set(others);
  return ids.flatMap((id, index) => (present.has(id) ? { index, id } : []));
}

/** Pairs of indexes, in order, of ids that both lists keep. Lists too unlike to search give none. */
export function align(from: number[], to: number[]): [number, number][] {
  const [left, right] = [shared(from, to), shared(to, from)];
  const pairs: [number, number][] = [];
  let [inLeft, inRight] = [0, 0];
  for (const { added, removed, count } of commonRuns(
    left.map(({ id }) => id),
    right.map(({ id }) => id),
  )) {
    for (let step = 0; step < count && !added && !removed; step++) {
      pairs.push([left[inLeft + step]?.index ?? 0, right[inRight + step]?.index ?? 0]);
    }
    if (!added) inLeft += count;
    if (!removed) inRight += count;
  }
  return pairs;
}
