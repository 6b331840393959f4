const MAX_WORD = 64;

/** `; did you mean "every"?` when one of the known words is close, else undefined. */
export function suggestion(word: string, known: readonly string[]): string | undefined {
  if (word.length > MAX_WORD) return undefined;
  const typed = word.toLowerCase();
  let best: string | undefined;
  let least = Math.max(1, Math.floor((typed.length + 1) / 3)) + 1;
  for (const candidate of known) {
    if (Math.abs(candidate.length - typed.length) >= least) continue;
    const edits = distance(typed, candidate.toLowerCase());
    if (edits < least) [best, least] = [candidate, edits];
  }
  if (typed.length >= 3) best ??= known.find((candidate) => candidate.toLowerCase().startsWith(typed));
  return best === undefined ? undefined : `; did you mean "${best}"?`;
}

/** The edits that turn one word into the other. Swapping two neighbours is one. */
function distance(from: string, to: string): number {
  let older: number[] = [];
  let above = Array.from({ length: to.length + 1 }, (_, index) => index);
  for (let i = 0; i < from.length; i++) {
    const row = [i + 1];
    for (let j = 0; j < to.length; j++) {
      const swapped = from[i] === to[j - 1] && from[i - 1] === to[j] ? older[j - 1] : undefined;
      const replaced = (above[j] ?? 0) + (from[i] === to[j] ? 0 : 1);
      row.push(Math.min(replaced, 1 + Math.min(row[j] ?? 0, above[j + 1] ?? 0, swapped ?? Infinity)));
    }
    [older, above] = [above, row];
  }
  return above[to.length] ?? 0;
}
