import { printable, printableJson } from '../base/text/printable.ts';
import { type Colour, hasColour, paint, STATUS_COLOURS } from '../model/colour.ts';
import type { Outcome, Status } from '../model/result.ts';

export type Cell = string | { text: string; colour?: Colour; right?: boolean };

export function printLine(line: string): void {
  process.stdout.write(`${line}\n`);
}

/** Prints a line on stderr, with control characters escaped. */
export function printNote(line: string): void {
  process.stderr.write(`${printable(line)}\n`);
}

export function printJson(value: unknown): void {
  printLine(printableJson(value));
}

/** Prints aligned columns, in colour on a terminal. Whatever a cell holds is shown as text. */
export function printTable(header: string[], rows: Cell[][]): void {
  const coloured = hasColour(process.stdout);
  const table = [header.map((text): Cell => ({ text, colour: 'bold' })), ...rows].map((row) =>
    row.map((cell) => (typeof cell === 'string' ? { text: printable(cell) } : { ...cell, text: printable(cell.text) })),
  );
  const widths = header.map((_, column) =>
    table.reduce((most, row) => Math.max(most, row[column]?.text.length ?? 0), 0),
  );
  const lines = table.map((row) =>
    row
      .map(({ text, colour, right }, column) => {
        const gap = ' '.repeat((widths[column] ?? text.length) - text.length);
        const shown = coloured && colour !== undefined ? paint(text, colour) : text;
        return right ? gap + shown : shown + gap;
      })
      .join('  ')
      .trimEnd(),
  );
  printLine(lines.join('\n'));
}

/** Prints each item as a line of JSON, or as a row of a table. */
export function printList<Item>(
  items: Item[],
  json: boolean | undefined,
  header: string[],
  row: (item: Item) => Cell[],
): void {
  if (json) for (const item of items) printJson(item);
  else printTable(header, items.map(row));
}

export function statusCell(status: Status): Cell {
  return { text: status, colour: STATUS_COLOURS[status] };
}

export function outcomeCell(outcome: Outcome): Cell {
  return outcome === 'success' ? outcome : { text: outcome, colour: outcome === 'failure' ? 'red' : 'dim' };
}
