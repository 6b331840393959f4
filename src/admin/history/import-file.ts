import { csvRecords } from '../../base/text/csv.ts';
import { COLUMNS, type Column } from './export.ts';

const REQUIRED: readonly Column[] = ['time', 'host', 'probe', 'value'];
// A title or a note may stand above the header.
const HEADER_WITHIN_LINES = 20;
const MAX_PLAIN_LINE = 4096;

/** One line's cells by column, still as text. */
export type Fields = Partial<Record<Column, string>> & {
  /** The file's separator is a semicolon, so a comma in a number is surely its decimal mark. */
  decimalComma?: boolean;
};

export type Line = { line: number } & ({ fields: Fields } | { problem: string });

/** The data lines of a CSV or plain-text file. */
export function readLines(text: string): Iterable<Line> {
  for (const separator of [',', ';', '\t']) {
    for (const { line, cells = [] } of csvRecords(text.slice(0, 65_536), separator)) {
      if (line > HEADER_WITHIN_LINES) break;
      const header = cells.map(columnName);
      const missing = REQUIRED.filter((column) => !header.includes(column));
      if (missing.length > 1) continue;
      const twice = COLUMNS.find((column) => header.indexOf(column) !== header.lastIndexOf(column));
      if (twice) return [{ line, problem: `the header has the column "${twice}" twice; remove one` }];
      if (missing.length === 0) return csvLines(text, separator, header, line);
      return [{ line, problem: `the header lacks the column "${missing[0]}"; it needs ${REQUIRED.join(', ')}` }];
    }
  }
  return plainLines(text);
}

function columnName(cell: string): string {
  return cell.trim().toLowerCase();
}

function* csvLines(text: string, separator: string, header: string[], headerLine: number): Generator<Line> {
  const places = COLUMNS.map((column) => [column, header.indexOf(column)] as const).filter(([, place]) => place >= 0);
  const width = header.findLastIndex((name) => name !== '') + 1;
  for (const { line, cells } of csvRecords(text, separator)) {
    if (line <= headerLine || cells?.every((cell) => cell === '') || cells?.[0]?.startsWith('#')) continue;
    if (cells === undefined)
      yield { line, problem: 'a quote is not closed where its cell ends, or there are over 64 cells' };
    else if (cells.slice(width).some((cell) => cell !== '')) {
      yield { line, problem: `it has more cells than the header's ${width}; quote a cell that holds the separator` };
    } else {
      const fields: Fields = { decimalComma: separator === ';' };
      for (const [column, place] of places) fields[column] = cells[place];
      // Exports that were joined with cat repeat their header.
      if (columnName(fields.time ?? '') !== 'time') yield { line, fields };
    }
  }
}

function* plainLines(text: string): Generator<Line> {
  let line = 0;
  for (const [, whole = ''] of text.matchAll(/([^\r\n]*)(?:\r\n?|\n|$)/g)) {
    line++;
    const content = whole.trim();
    if (content === '' || content.startsWith('#') || /^time\s+host\s+probe\s+value$/i.test(content)) continue;
    if (content.length > MAX_PLAIN_LINE) {
      yield { line, problem: `it is longer than ${MAX_PLAIN_LINE} characters` };
      continue;
    }
    const words = content.split(/\s+/);
    const hasClock = /^\d+:\d/.test(words[1] ?? '');
    const afterClock = hasClock && words.length > 5 && /^[ap]m$/i.test(words[2] ?? '') ? 3 : 1 + Number(hasClock);
    const hasOffset = hasClock && /^(?:Z|UTC|GMT|[-+]\d[\d:]*)$/i.test(words[afterClock] ?? '');
    const time = words.splice(0, afterClock + Number(hasOffset)).join(' ');
    const [host, probe, ...value] = words;
    if (value.length > 0) yield { line, fields: { time, host, probe, value: value.join(' ') } };
    else yield { line, problem: 'it is not TIME HOST PROBE VALUE, and the file has no CSV header' };
  }
}
