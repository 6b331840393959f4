import { splitAt } from './lines.ts';
import { leadingNumber, type Value, withUnit } from './value.ts';

/** One `'label'=value[unit];warn;crit;min;max`. */
export interface PerfItem {
  text: string;
  /** Absent when the item has no `=`. */
  label?: string;
  /** `U` is how a plugin says that it could not tell. Absent when it is no number. */
  value?: Value | 'U';
}

/** The items of one line of performance data. */
export function* perfItems(line: string): Generator<PerfItem> {
  const word = /\S+/g;
  for (let found = word.exec(line); found !== null; found = word.exec(line)) {
    const start = found.index;
    const close = line[start] === "'" ? closingQuote(line, start) : -1;
    if (close > 0 && line[close + 1] === '=') {
      word.lastIndex = close + 1;
      const fields = word.exec(line)?.[0] ?? '=';
      const label = line.slice(start + 1, close).replaceAll("''", "'");
      yield { text: line.slice(start, word.lastIndex), label, value: firstField(fields.slice(1)) };
    } else if (line[start] === "'") {
      // The words inside a broken label must not be read as labels of their own.
      if (close >= word.lastIndex) word.lastIndex = close + 1;
      yield { text: line.slice(start, word.lastIndex) };
    } else {
      const [label, fields] = splitAt(found[0], '=');
      yield fields === undefined ? { text: label } : { text: found[0], label, value: firstField(fields) };
    }
  }
}

/** Where the label that opens at `start` closes. A quote that opens the next item does not close it. */
function closingQuote(line: string, start: number): number {
  let at = line.indexOf("'", start + 1);
  while (at > 0 && line[at + 1] === "'") at = line.indexOf("'", at + 2);
  return line[at - 1] === ' ' && line[at + 1] !== '=' ? -1 : at;
}

function firstField(fields: string): Value | 'U' | undefined {
  // Some plugins put a comma between items.
  const written = splitAt(fields, ';')[0].replace(/,$/, '');
  // Plugins print with the locale's decimal mark, and never group digits.
  return written === 'U' ? 'U' : parsePerfValue(written.replace(/^([+-]?\d+),(?=\d)/, '$1.'));
}

/** A number with any unit straight after it. */
export function parsePerfValue(written: string): Value | undefined {
  const number = leadingNumber(written);
  if (number === undefined || /^[+-]?0x/i.test(written)) return undefined;
  return /^[\p{L}%°/]{0,16}$/u.test(number.rest) ? withUnit(number.value, number.rest) : undefined;
}
