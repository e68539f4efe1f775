import { distance } from 'fastest-levenshtein';

/** The known name that `given` is most likely a slip for, if any is close. Letter case counts for nothing. */
export function nearestName(given: string, known: Iterable<string>): string | undefined {
  let nearest: string | undefined;
  let allowed = Math.min(3, Math.ceil(given.length / 4));
  for (const name of known) {
    if (name === given || Math.abs(name.length - given.length) > allowed) continue;
    const edits = distance(given.toLowerCase(), name.toLowerCase());
    if (edits <= allowed) [nearest, allowed] = [name, edits - 1];
  }
  return nearest;
}
