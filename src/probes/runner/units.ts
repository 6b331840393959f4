import { parseDuration, parseSize, SECOND } from '../../base/text/quantity.ts';
import type { Condition } from '../../model/config.ts';

const SHORT_TIMES = new Map([
  ['ns', 1e-9],
  ['us', 1e-6],
  ['µs', 1e-6],
  ['μs', 1e-6],
]);
/** Units that are known to be neither a size nor a time. */
const OTHER_UNITS = /^(?:%|°[CF]|[mk]?(?:V|A|W|Wh)|[kMG]?Hz|rpm|dBm?|ppm)$/;

/**
 * How many of the limit's bytes or seconds one `unit` is, or undefined if it measures something else.
 * A unit that is not known, such as a plugin's `c` for a counter, counts as no unit.
 */
export function unitFactor(unit: string, { measure, written }: Condition): number | undefined {
  const [amount = '', per] = unit.replace(/([bB])ps$/, (_, letter) => (letter === 'b' ? 'bit/s' : 'B/s')).split('/');
  const [bytes, seconds] = [bytesIn(amount), secondsIn(amount)];
  const factor = measure === 'bytes' ? bytes : seconds;
  if (factor === undefined && ((bytes ?? seconds) !== undefined || OTHER_UNITS.test(amount))) return undefined;
  const interval = per !== undefined && written.endsWith('/s') ? secondsIn(per) : undefined;
  return (factor ?? 1) / (interval ?? 1);
}

function bytesIn(unit: string): number | undefined {
  const [, prefix, bits] = /^([kmgtp]i?)?(?:(bits?)|bytes?)$/i.exec(unit) ?? [];
  const bytes = parseSize(`1${bits === undefined && prefix === undefined ? unit : `${prefix ?? ''}B`}`);
  return bytes !== undefined && bits !== undefined ? bytes / 8 : bytes;
}

function secondsIn(unit: string): number | undefined {
  const ms = parseDuration(`1${unit}`);
  return ms === undefined ? SHORT_TIMES.get(unit) : ms / SECOND;
}
