type Token = '*' | ((character: string) => boolean);

export function hasWildcard(pattern: string): boolean {
  const open = pattern.indexOf('[');
  return /[*?]/.test(pattern) || (open >= 0 && pattern.includes(']', open + 2));
}

/** A test for names against a shell pattern: `*`, `?`, `[a-z]` and `[!a-z]`. A regular expression could take forever. */
export function wildcard(pattern: string): (name: string) => boolean {
  const tokens = (pattern.match(/\[[!^]?.[^\]]{0,255}\]|./gsu) ?? []).map(token);
  return (name) => {
    if (name === pattern) return true;
    const characters = [...name];
    let [next, at, star, resume] = [0, 0, -1, 0];
    while (at < characters.length) {
      const wanted = tokens[next];
      if (wanted === '*') [star, resume] = [next++, at];
      else if (wanted?.(characters[at] ?? '')) [next, at] = [next + 1, at + 1];
      else if (star >= 0) [next, at] = [star + 1, ++resume];
      else return false;
    }
    return tokens.slice(next).every((rest) => rest === '*');
  };
}

function token(text: string): Token {
  if (text === '*') return '*';
  if (text === '?') return () => true;
  if (!/^\[./s.test(text)) return (character) => character === text;
  const negated = /^\[[!^]../s.test(text);
  const ranges = [...text.slice(negated ? 2 : 1, -1).matchAll(/(.)(?:-(.))?/gsu)];
  return (character) => ranges.some(([, low = '', high = low]) => character >= low && character <= high) !== negated;
}

export function anyOf(patterns: readonly string[]): (name: string) => boolean {
  const tests = patterns.map(wildcard);
  return (name) => tests.some((test) => test(name));
}

/** Accepts the names in `only`, or without it those that do not match `noise`. It never accepts those in `exclude`. */
export function picker(
  only: string[] | undefined,
  exclude: string[] | undefined,
  noise?: RegExp,
): (name: string) => boolean {
  const included = only === undefined ? (name: string): boolean => !noise?.test(name) : anyOf(only);
  if (exclude === undefined) return included;
  const excluded = anyOf(exclude);
  return (name) => included(name) && !excluded(name);
}
