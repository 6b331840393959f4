import { csvLine } from '../../base/text/csv.ts';
import { changeTexts, pathText } from '../../model/api/change-text.ts';
import { type InventoryChange, type InventoryRow, inventoryRow } from '../../model/api/routes/inventory.ts';

const COLUMNS = inventoryRow.keyof().options;

/** Starts with a byte order mark, so that spreadsheets read it as UTF-8. */
function csvOf(lines: (string | number)[][]): string {
  return `\uFEFF${lines.map((cells) => `${csvLine(cells)}\r\n`).join('')}`;
}

export function inventoryCsv(rows: InventoryRow[]): string {
  const cellsOf = (row: InventoryRow): (string | number)[] =>
    COLUMNS.map((column) => (column === 'groups' ? row.groups.join(' ') : (row[column] ?? '')));
  return csvOf([COLUMNS, ...rows.map(cellsOf)]);
}

/** One line for each thing that changed, in the page's words. */
export function changesCsv(rows: InventoryChange[]): string {
  const lines = rows.flatMap(({ time, host, probe, changes }) =>
    changes.map((change) => {
      const { before = '', after = '' } = changeTexts(change);
      return [time, host, probe, pathText(change.path), before, after];
    }),
  );
  return csvOf([['time', 'host', 'probe', 'what', 'before', 'after'], ...lines]);
}
