import { createHash } from 'node:crypto';
import type { Target } from './target.ts';

/** `at` gives the input at about so many bytes. A mutant has one size only. */
export type Input = { kind: 'mutant' | 'pumped'; at: (size: number) => Buffer };

const PUMP_EVERY = 4;
// Inputs are handled as Latin-1, in which each character is one byte.
const MARKS = [...' \t\n\r\0"\'\\/[]{}()<>,;:=|#*?&!%@.-+_01aeTx\x1b\x1e\x80\xff', '\r\n', '\xc2\xa0', '\xe2\x80\xa8'];
const WORDS = [
  ...'0 -0 -1 00 7 31 60 256 65536 4294967296 9007199254740993 1e308 1e999 1e-999 NaN Infinity 0x10'.split(' '),
  ...'null true ~ [] {} "" __proto__ constructor toString length'.split(' '),
  ...['', '\\ud800', '\xef\xbb\xbf', '\xff\xfe', '\xf0\x9f\x98\x80', '\xff\xff\xff\xff\x0f', '9'.repeat(400)],
];
const VALUES = [null, true, 0, -1, 0.5, 1e308, '', 'constructor', '\ud800', [], [null], [[]], {}, { toString: 0 }];
const TOKEN = /[a-z_]+|\d+|./gis;

class Random {
  #state: number;

  constructor(key: string) {
    this.#state = createHash('sha256').update(key).digest().readUInt32BE() || 1;
  }

  /** Marsaglia's xorshift. */
  below(limit: number) {
    this.#state ^= this.#state << 13;
    this.#state ^= this.#state >>> 17;
    this.#state ^= this.#state << 5;
    return Math.floor(((this.#state >>> 0) / 2 ** 32) * limit);
  }

  pick<Item>(items: readonly Item[]) {
    return items[this.below(items.length)];
  }
}

/** The same input for the same seed and number, so that a case can be made again after it has killed its process. */
export function inputOf({ seeds }: Target, seed: number, number: number): Input {
  const random = new Random(`${seed} ${number}`);
  const draw = () => Buffer.from(random.pick(seeds)).toString('latin1');
  let text = draw();
  const isPumped = number % PUMP_EVERY === PUMP_EVERY - 1;
  for (let left = isPumped ? random.below(2) : 1 + random.below(1 + random.below(6)); left > 0; left--) {
    text = (random.below(2) === 0 && withOtherValue(text, random)) || mutated(text, draw(), random);
  }
  return isPumped ? { kind: 'pumped', at: pumped(text, random) } : { kind: 'mutant', at: () => bytesOf(text) };
}

const bytesOf = (text: string) => Buffer.from(text, 'latin1');

/** A text cut in three, around one token, a few, or a line. */
function cut(text: string, random: Random) {
  const byLine = random.below(5) === 0;
  const pieces = text.match(byLine ? /[^\n]*\n|[^\n]+/g : TOKEN) ?? [];
  const start = random.below(pieces.length + 1);
  const end = start + 1 + (byLine ? 0 : random.pick([0, 0, 0, 1, 2, random.below(12)]));
  return [pieces.slice(0, start), pieces.slice(start, end), pieces.slice(end)].map((part) => part.join(''));
}

function mutated(text: string, other: string, random: Random) {
  const [before, piece, after] = cut(text, random);
  return random.pick([
    () => before,
    () => before + after,
    () => before + piece + piece + after,
    () => before + random.pick(MARKS) + piece + after,
    () => before + random.pick(MARKS) + after,
    () => before + random.pick(WORDS) + after,
    () => before + String(random.below(40)) + after,
    () => before + String.fromCharCode(random.below(256)) + piece.slice(1) + after,
    () => before + cut(other, random)[1] + after,
    () => before + cut(other, random)[2],
  ])();
}

/** Changes one value in a line of JSON. Changes of bytes seldom get past `JSON.parse`. */
function withOtherValue(text: string, random: Random) {
  const lines = text.split('\n');
  const index = random.below(lines.length);
  if (!/^[[{].*[\]}]$/.test(lines[index])) return undefined;
  try {
    let count = 0;
    JSON.parse(lines[index], () => void count++);
    let left = random.below(count);
    const changed = JSON.parse(lines[index], (_, value) =>
      left-- === 0 ? random.pick([...VALUES, undefined]) : value,
    );
    return lines.with(index, JSON.stringify(changed) ?? '').join('\n');
  } catch {
    return undefined;
  }
}

/** Repeats a fragment. A bad ending makes a pattern backtrack, and numbered copies fill tables that equal ones do not. */
function pumped(text: string, random: Random) {
  const [before, piece, after] = cut(text, random);
  const fragment = random.pick([piece, piece, piece + random.pick(MARKS), random.pick(MARKS)]) || ' ';
  const ending = random.pick([after, after, piece + after, random.pick(MARKS) + after, random.pick(MARKS), '']);
  const isNumbered = random.below(4) === 0 && /[a-z]/i.test(fragment);
  return (size: number) => {
    const length = Math.ceil(size / (fragment.length + (isNumbered ? 4 : 0)));
    const middle = isNumbered
      ? Array.from({ length }, (_, index) => fragment.replace(/[a-z]+/i, `$&${1000 + index}`)).join('')
      : fragment.repeat(length);
    return bytesOf(before + middle + ending);
  };
}
