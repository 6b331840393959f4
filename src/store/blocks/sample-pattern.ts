// A probe mostly reports the same series in the same order, so the JSON of its samples differs only in the values.
// Reading it by that pattern makes no object for a sample, so it is cheaper than `JSON.parse`.
import type { Result, Sample } from '../../model/result.ts';

const KEY = '"samples":';
const VALUE_MARK = '\0';
/** Stands in for the samples while the rest is parsed, to show that they were the result's own and not a nested field. */
const PLACEHOLDER = String(Math.random()).slice(2, 10);
const JSON_NUMBER = /-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?/y;

export interface SplitResult {
  /** Its `samples` is undefined, but has its place among the keys. */
  rest: Result;
  values: number[];
}

export class SamplePattern {
  readonly names: ReadonlySet<string>;
  /** The text before each value, and after the last. */
  readonly #pieces: string[];

  /** The JSON of the samples, with a mark for each value. Equal patterns have equal texts. */
  static textOf(samples: readonly Sample[]): string {
    return JSON.stringify(samples.map((sample) => ({ ...sample, value: VALUE_MARK })));
  }

  /** Undefined if a name or a label looks like the mark. */
  static of(samples: readonly Sample[], text: string = SamplePattern.textOf(samples)): SamplePattern | undefined {
    const pieces = text.split(JSON.stringify(VALUE_MARK));
    return pieces.length === samples.length + 1 ? new SamplePattern(samples, pieces) : undefined;
  }

  private constructor(samples: readonly Sample[], pieces: string[]) {
    this.names = new Set(samples.map(({ name }) => name));
    this.#pieces = pieces;
  }

  /** Parses a result. Undefined unless it is JSON whose samples follow the pattern, with finite values. */
  split(json: string): SplitResult | undefined {
    const start = json.indexOf(KEY) + KEY.length;
    const values: number[] = [];
    let at = start;
    for (const piece of this.#pieces) {
      if (at > start) {
        JSON_NUMBER.lastIndex = at;
        if (!JSON_NUMBER.test(json)) return undefined;
        const value = Number(json.slice(at, JSON_NUMBER.lastIndex));
        if (!Number.isFinite(value)) return undefined;
        values.push(value);
        at = JSON_NUMBER.lastIndex;
      }
      if (json.slice(at, at + piece.length) !== piece) return undefined;
      at += piece.length;
    }
    try {
      const rest = JSON.parse(`${json.slice(0, start)}"${PLACEHOLDER}"${json.slice(at)}`);
      if (rest.samples !== PLACEHOLDER) return undefined;
      rest.samples = undefined;
      return { rest, values };
    } catch {
      return undefined;
    }
  }

  samplesWith(values: readonly number[]): Sample[] {
    return JSON.parse(this.#pieces.reduce((text, piece, index) => text + values[index - 1] + piece));
  }
}
