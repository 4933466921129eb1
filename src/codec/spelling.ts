/** Levenshtein distance. */
export function editsBetween(from: string, to: string): number {
  let row = Array.from({ length: to.length + 1 }, (_, column) => column);
  for (let i = 0; i < from.length; i++) {
    const next = [i + 1];
    for (let j = 0; j < to.length; j++) {
      const replace = (row[j] ?? 0) + (from[i] === to[j] ? 0 : 1);
      next.push(Math.min(replace, (row[j + 1] ?? 0) + 1, (next[j] ?? 0) + 1));
    }
    row = next;
  }
  return row[to.length] ?? 0;
}

/** The known name that differs from this one by letter case and at most two edits, fewer for a short name. */
export function nearMiss(name: string, known: readonly string[]): string | undefined {
  for (let edits = 0; edits <= 2; edits++) {
    const meant = known.find(
      (each) =>
        each.length >= 5 * edits &&
        Math.abs(each.length - name.length) <= edits &&
        editsBetween(name.toLowerCase(), each.toLowerCase()) === edits,
    );
    if (meant !== undefined) return meant;
  }
  return undefined;
}
