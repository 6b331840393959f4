import type { Sample } from '../../model/result.ts';

export type Value = Pick<Sample, 'value' | 'unit'>;

const DECIMAL = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?/i;

// Only known units, so that a commit such as `3fa` or prose such as `2 files` is no value.
const UNIT =
  /^(?:%|°?[CF]|[nuµm]?s|secs?|seconds?|m|mins?|minutes?|h|hours?|d|days?|(?:[kmgtp]i?)?(?:b|bits?|bytes?|bps)|[kmgtp]i?|[mk]?(?:V|A|W|Wh)|[kmg]?Hz|rpm|dBm?|ppm)?(?:\/(?:s|sec|min|h))?$/i;

/** The decimal number at the start of a text, and what follows it. */
export function leadingNumber(text: string): { value: number; rest: string } | undefined {
  const digits = DECIMAL.exec(text)?.[0];
  if (digits === undefined) return undefined;
  // Adding 0 turns -0 into 0, as storing it would.
  const value = Number(digits) + 0;
  return Number.isFinite(value) ? { value, rest: text.slice(digits.length) } : undefined;
}

/** A finite decimal number and nothing else. `Number` would also take hex, and make 0 of an empty text. */
export function parseDecimal(text: string): number | undefined {
  const number = leadingNumber(text);
  return number?.rest === '' ? number.value : undefined;
}

/** A number with an optional unit, such as `42`, `87%` or `1.5 GiB`. */
export function parseValue(text: string): Value | undefined {
  const number = leadingNumber(text.trim());
  if (number === undefined) return undefined;
  const unit = number.rest.trimStart();
  return UNIT.test(unit) ? withUnit(number.value, unit) : undefined;
}

export function withUnit(value: number, unit: string): Value {
  return unit === '' ? { value } : { value, unit };
}
