/** A pattern's parts: `*`, `?`, a set such as `[0-9]` or `[!ab]`, or one character. */
function parts(pattern: string): string[] {
  return pattern.toLowerCase().match(/\[[^[\]]+\]|./gs) ?? [];
}

/** Whether a shell pattern matches the whole of a name in lower case. A regular expression could backtrack for hours. */
export function matchesHost(pattern: string, name: string): boolean {
  const wanted = parts(pattern);
  let [part, index, starPart, starIndex] = [0, 0, -1, 0];
  while (index < name.length) {
    if (wanted[part] === '*') [starPart, starIndex] = [part++, index];
    else if (accepts(wanted[part] ?? '', name.charAt(index))) [part, index] = [part + 1, index + 1];
    else if (starPart < 0) return false;
    else [part, index] = [starPart + 1, ++starIndex];
  }
  return wanted.slice(part).every((rest) => rest === '*');
}

/** A name that the pattern matches, to try a group on. */
export function exampleHost(pattern: string): string {
  const characters = [...'x0123456789abcdefghijklmnopqrstuvwyz-'];
  return parts(pattern)
    .map((part) => (part === '*' ? 'x' : (characters.find((character) => accepts(part, character)) ?? part)))
    .join('');
}

function accepts(part: string, character: string): boolean {
  if (part.length <= 1) return part === '?' || part === character;
  const negated = /^\[[!^]/.test(part);
  const ranges = part.slice(negated ? 2 : 1, -1).match(/.-.|./g) ?? [];
  return negated !== ranges.some((range) => range.charAt(0) <= character && character <= range.slice(-1));
}
