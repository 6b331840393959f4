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

class Dice {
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
  const dice = new Dice(`${seed} ${number}`);
  const draw = () => Buffer.from(dice.pick(seeds)).toString('latin1');
  let text = draw();
  const isPumped = number % PUMP_EVERY === PUMP_EVERY - 1;
  for (let left = isPumped ? dice.below(2) : 1 + dice.below(1 + dice.below(6)); left > 0; left--) {
    text = (dice.below(2) === 0 && withOtherValue(text, dice)) || mutated(text, draw(), dice);
  }
  return isPumped ? { kind: 'pumped', at: pumped(text, dice) } : { kind: 'mutant', at: () => bytesOf(text) };
}

const bytesOf = (text: string) => Buffer.from(text, 'latin1');

/** A text cut in three, around one token, a few, or a line. */
function cut(text: string, dice: Dice) {
  const byLine = dice.below(5) === 0;
  const pieces = text.match(byLine ? /[^\n]*\n|[^\n]+/g : TOKEN) ?? [];
  const start = dice.below(pieces.length + 1);
  const end = start + 1 + (byLine ? 0 : dice.pick([0, 0, 0, 1, 2, dice.below(12)]));
  return [pieces.slice(0, start), pieces.slice(start, end), pieces.slice(end)].map((part) => part.join(''));
}

function mutated(text: string, other: string, dice: Dice) {
  const [before, piece, after] = cut(text, dice);
  return dice.pick([
    () => before,
    () => before + after,
    () => before + piece + piece + after,
    () => before + dice.pick(MARKS) + piece + after,
    () => before + dice.pick(MARKS) + after,
    () => before + dice.pick(WORDS) + after,
    () => before + String(dice.below(40)) + after,
    () => before + String.fromCharCode(dice.below(256)) + piece.slice(1) + after,
    () => before + cut(other, dice)[1] + after,
    () => before + cut(other, dice)[2],
  ])();
}

/** Changes one value in a line of JSON. Changes of bytes seldom get past `JSON.parse`. */
function withOtherValue(text: string, dice: Dice) {
  const lines = text.split('\n');
  const index = dice.below(lines.length);
  if (!/^[[{].*[\]}]$/.test(lines[index])) return undefined;
  try {
    let count = 0;
    JSON.parse(lines[index], () => void count++);
    let left = dice.below(count);
    const changed = JSON.parse(lines[index], (_, value) => (left-- === 0 ? dice.pick([...VALUES, undefined]) : value));
    return lines.with(index, JSON.stringify(changed) ?? '').join('\n');
  } catch {
    return undefined;
  }
}

/** Repeats a fragment. A spoilt ending makes a pattern backtrack, and numbered copies fill tables that equal ones do not. */
function pumped(text: string, dice: Dice) {
  const [before, piece, after] = cut(text, dice);
  const fragment = dice.pick([piece, piece, piece + dice.pick(MARKS), dice.pick(MARKS)]) || ' ';
  const ending = dice.pick([after, after, piece + after, dice.pick(MARKS) + after, dice.pick(MARKS), '']);
  const isNumbered = dice.below(4) === 0 && /[a-z]/i.test(fragment);
  return (size: number) => {
    const length = Math.ceil(size / (fragment.length + (isNumbered ? 4 : 0)));
    const middle = isNumbered
      ? Array.from({ length }, (_, index) => fragment.replace(/[a-z]+/i, `$&${1000 + index}`)).join('')
      : fragment.repeat(length);
    return bytesOf(before + middle + ending);
  };
}
