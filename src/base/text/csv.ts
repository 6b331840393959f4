// CSV as in RFC 4180, and what keeps a spreadsheet from running a cell.

const MAX_CELLS = 64;

// Also after a semicolon, tab or line break, where a spreadsheet that is set to another separator starts a cell.
const FORMULA_START = /(?<=^|[;\t\n\r])(?= *[-=+@'\t\r\0])/g;
const GUARD = /(?<=^|[;\t\n\r])'(?= *[-=+@'\t\r\0])/g;

/** A number is written as it is. Text that a spreadsheet would take for a formula gets an apostrophe first. */
export function csvLine(cells: readonly (string | number)[]): string {
  return cells.map((cell) => (typeof cell === 'number' ? cell : quoted(cell.replace(FORMULA_START, "'")))).join(',');
}

function quoted(text: string): string {
  return /[",;\t\n\r]|^\s|\s$/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/** `cells` is undefined where the quotes are broken or the cells too many. Only that one line is lost. */
export interface CsvRecord {
  line: number;
  cells: string[] | undefined;
}

export function* csvRecords(text: string, separator: string): Generator<CsvRecord> {
  const cellEnd = new RegExp(`[${separator}\\r\\n]|$`, 'g');
  const lineEnd = /\r\n?|\n|$/g;
  for (let at = 0, line = 1; at < text.length; ) {
    const record = readRecord(text, at, separator, cellEnd);
    yield { line, cells: record?.cells };
    do {
      lineEnd.lastIndex = at;
      lineEnd.test(text);
      at = lineEnd.lastIndex;
      line++;
    } while (record !== undefined && at < record.end);
  }
}

function readRecord(
  text: string,
  start: number,
  separator: string,
  cellEnd: RegExp,
): { cells: string[]; end: number } | undefined {
  const cells: string[] = [];
  for (let at = start; cells.length < MAX_CELLS; ) {
    while (text[at] === ' ') at++;
    const close = text[at] === '"' ? closingQuote(text, at) : undefined;
    if (close === -1) return undefined;
    const bareStart = close === undefined ? at : close + 1;
    cellEnd.lastIndex = bareStart;
    const end = cellEnd.exec(text)?.index ?? text.length;
    const bare = text.slice(bareStart, end).trim();
    if (close !== undefined && bare !== '') return undefined;
    cells.push((close === undefined ? bare : text.slice(at + 1, close).replaceAll('""', '"')).replace(GUARD, ''));
    if (text[end] !== separator) return { cells, end };
    at = end + 1;
  }
  return undefined;
}

function closingQuote(text: string, open: number): number {
  let at = text.indexOf('"', open + 1);
  while (at >= 0 && text[at + 1] === '"') at = text.indexOf('"', at + 2);
  return at;
}
