/** Insertions, deletions, substitutions and swaps of neighbours that turn one word into the other. */
function editDistance(a: string, b: string): number {
  let twoAbove: number[] = [];
  let above = Array.from({ length: b.length + 1 }, (_, j) => j);
  for (let i = 1; i <= a.length; i++) {
    const row = [i];
    for (let j = 1; j <= b.length; j++) {
      let best = Math.min(above[j]! + 1, row[j - 1]! + 1, above[j - 1]! + (a[i - 1] === b[j - 1] ? 0 : 1));
      if (i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1]) {
        best = Math.min(best, twoAbove[j - 2]! + 1);
      }
      row.push(best);
    }
    [twoAbove, above] = [above, row];
  }
  return above[b.length]!;
}

const fold = (word: string) => word.toLowerCase().replace(/[\s_-]/g, "");

/** The candidate that `word` is most likely a misspelling of. Letter case and word separators cost nothing. */
export function closest(word: string, candidates: Iterable<string>): string | undefined {
  const typed = fold(word);
  let best: string | undefined;
  let bestDistance = Infinity;
  for (const candidate of candidates) {
    const known = fold(candidate);
    // One slip in three letters, so that a one-letter name does not suggest every other one.
    const allowed = Math.min(3, Math.floor(Math.max(typed.length, known.length) / 3));
    if (candidate === word || Math.abs(typed.length - known.length) > allowed) continue;
    const distance = editDistance(typed, known);
    if (distance <= allowed && distance < bestDistance) [best, bestDistance] = [candidate, distance];
  }
  return best;
}

/** A sentence to append to a message, ` Did you mean "x"?`, or nothing if no candidate is close. */
export function didYouMean(word: string, candidates: Iterable<string>): string {
  const match = closest(word, candidates);
  return match === undefined ? "" : ` Did you mean "${match}"?`;
}

const LONGEST_LIST = 24;

/** Quoted names for a message: `"a", "b" and "c"`, or `none`. A very long list is cut short. */
export function list(names: Iterable<string | number>, conjunction: "and" | "or" = "and"): string {
  const items = Array.from(names, (name) => `"${name}"`);
  if (items.length > LONGEST_LIST) items.splice(LONGEST_LIST - 1, Infinity, `${items.length - LONGEST_LIST + 1} more`);
  const last = items.pop() ?? "none";
  return items.length === 0 ? last : `${items.join(", ")} ${conjunction} ${last}`;
}
