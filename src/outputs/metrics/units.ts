import { parseDuration, parseSize, SECOND } from '../../base/text/quantity.ts';

/** How a sample's unit relates to the one that it is exported in. */
export interface Scale {
  /** `seconds`, `bytes`, `bytes_per_second`, `celsius`, or a unit that stays as it is. */
  unit: string;
  factor: number;
  offset: number;
}

const BASE_UNITS = ['seconds', 'bytes', 'bytes_per_second', 'celsius'];
const FRACTIONS = new Map([
  ['us', 1e-6],
  ['µs', 1e-6],
  ['microseconds', 1e-6],
  ['ns', 1e-9],
  ['nanoseconds', 1e-9],
]);
const PERIODS = new Map([
  ['s', 1],
  ['sec', 1],
  ['min', 60],
  ['h', 3600],
]);
const SPELLED = /^(?:(?:nano|micro|milli)seconds|minutes|hours|days|weeks)$/;
const ABBREVIATED = /^(?:ms|secs?|[kmgtp]i?b)$/;
/** After these a unit is part of a phrase, as in `errors_last_24_hours`, and says nothing of the value. */
const PHRASE = /^(?:per|last|past|next|\d+)$/;

/** The words of a name, and the scale of its values, once both are in base units. */
export function inBaseUnits(words: string[], unit: string | undefined): { words: string[]; scale?: Scale } {
  if (unit === undefined) {
    const at = unitWordAt(words);
    const scale = scaleOf(words[at] ?? '');
    return scale === undefined ? { words } : { words: words.with(at, scale.unit), scale };
  }
  const scale = scaleOf(unit);
  if (scale === undefined) return { words, scale: { unit, factor: 1, offset: 0 } };
  const same = words.findLastIndex((word) => {
    const own = scaleOf(word);
    return own?.unit === scale.unit && own.factor === scale.factor && own.offset === scale.offset;
  });
  if (same >= 0 && (words[same]?.length !== 1 || (same > 0 && same === words.length - 1))) {
    return { words: words.with(same, scale.unit), scale };
  }
  return { words: `_${words.join('_')}_`.includes(`_${scale.unit}_`) ? words : [...words, scale.unit], scale };
}

export function isBaseUnit(unit: string): boolean {
  return BASE_UNITS.includes(unit);
}

/** Where a name that comes without a unit names its own: `days_left`, `rtt_ms`. Otherwise -1. */
function unitWordAt(words: string[]): number {
  const [first = '', last = '', before = ''] = [words[0], words.at(-1), words.at(-2)];
  if ((SPELLED.test(last) || ABBREVIATED.test(last)) && !PHRASE.test(before)) return words.length - 1;
  return SPELLED.test(first) ? 0 : -1;
}

function scaleOf(unit: string): Scale | undefined {
  if (unit === '°C' || unit === 'celsius') return { unit: 'celsius', factor: 1, offset: 0 };
  if (unit === '°F' || unit === 'fahrenheit') return { unit: 'celsius', factor: 5 / 9, offset: -160 / 9 };
  const [, amount = '', per] = /^([a-zµ]+)(?:\/([a-z]+))?$/i.exec(unit.replace(/ps$/, '/s')) ?? [];
  const bytes = bytesIn(amount, per !== undefined);
  const period = per === undefined ? undefined : PERIODS.get(per.toLowerCase());
  if (per !== undefined)
    return bytes && period ? { unit: 'bytes_per_second', factor: bytes / period, offset: 0 } : undefined;
  if (bytes !== undefined) return { unit: 'bytes', factor: bytes, offset: 0 };
  // A lone m may as well be metres.
  const ms = amount.toLowerCase() === 'm' || amount === 'W' ? undefined : parseDuration(`1${amount}`);
  const seconds = FRACTIONS.get(amount) ?? (ms && ms / SECOND);
  return seconds === undefined ? undefined : { unit: 'seconds', factor: seconds, offset: 0 };
}

/** In a rate, a small b is a bit, as in Mb/s. */
function bytesIn(unit: string, isRate: boolean): number | undefined {
  const [, prefix, kind] = /^((?:[kmgtp]i?)?)(b|bits?|bytes?)?$/i.exec(unit) ?? [];
  if (prefix === undefined || (kind === undefined && !/^(?:[MGTP]|[KMGTP]i)$/.test(prefix))) return undefined;
  const size = parseSize(`1${prefix}${kind === undefined ? '' : 'b'}`);
  return size && (/^bit/i.test(kind ?? '') || (isRate && kind === 'b') ? size / 8 : size);
}
