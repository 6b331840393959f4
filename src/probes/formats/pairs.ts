import { Collector, type Parsed, quote } from './collector.ts';
import { lines, splitAt } from './lines.ts';
import { parseValue } from './value.ts';

type Pair = [name: string, value: string];

/** `name=value` lines. The pair named `message` is the message. */
export function parsePairs(text: string, maxSamples: number): Parsed {
  const collector = new Collector(maxSamples);
  let message: string | undefined;
  let found = false;
  for (const [line, number] of lines(text)) {
    if (line.startsWith('#')) continue;
    const pairs = pairsOf(line);
    if (pairs.length === 0) collector.dropLine(line, `${quote(line)} is not name=value`, number);
    for (const [name, written] of pairs) {
      const value = parseValue(written);
      if (name === 'message') message ??= written;
      else if (value === undefined)
        collector.drop(
          written.includes('=') ? line : name,
          `${quote(written)} is not a number, for ${quote(name)}`,
          number,
        );
      else collector.add({ name, ...value }, number);
      found ||= name === 'message' || value !== undefined;
    }
  }
  return found ? collector.read({ message }) : collector.unreadable();
}

/** Whether a line assigns a number to a one-word name, which is rare in ordinary text. */
export function isPairLine(line: string): boolean {
  return pairsOf(line).some(
    ([name, value]) => /^[\p{L}\p{N}_/][^\s?]*$/u.test(name) && parseValue(value) !== undefined,
  );
}

function pairsOf(line: string): Pair[] {
  const [name, value] = splitAt(line, '=');
  if (value === undefined) return [];
  if (value.includes('=')) {
    const words = line.split(/\s+/).map((word) => splitAt(word, '='));
    if (words.every(([, written]) => written !== undefined))
      return words.map(([key, written = '']) => pair(key, written));
  }
  return [pair(name, value)];
}

function pair(name: string, value: string): Pair {
  return [unquote(name.trim()), unquote(value.trim())];
}

function unquote(text: string): string {
  return /^(["']).*\1$/s.test(text) ? text.slice(1, -1) : text;
}
