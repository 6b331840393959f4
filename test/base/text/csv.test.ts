import fc from 'fast-check';
import { expect, test } from 'vitest';
import { chartRows } from '../../../src/admin/history/chart.ts';
import { csvLine, csvRecords } from '../../../src/base/text/csv.ts';

const cell = fc.string({ unit: fc.constantFrom(...'a1 ,;"\'=+-@\t\r\n\0é') });

test('any cells are read back as they were written', () => {
  fc.assert(
    fc.property(fc.array(fc.array(cell, { minLength: 2 })), (rows) => {
      const text = rows.map((row) => `${csvLine(row)}\n`).join('');
      expect([...csvRecords(text, ',')].map(({ cells }) => cells)).toEqual(rows);
    }),
    { numRuns: 500 },
  );
});

test('text cannot start a formula, whatever separator the spreadsheet expects, and a negative number stays one', () => {
  expect(csvLine(['=1+1', '@A1', ' +1', 'a;=1', '-x', -5])).toBe(`'=1+1,'@A1,' +1,"a;'=1",'-x,-5`);
});

test('a broken quote costs only its line, and lines are counted through quoted breaks', () => {
  expect([...csvRecords('a,"b\r\nc"\r\n"open,d\ne,"f"\rg', ',')]).toEqual([
    { line: 1, cells: ['a', 'b\r\nc'] },
    { line: 3, cells: undefined },
    { line: 4, cells: ['e', 'f'] },
    { line: 5, cells: ['g'] },
  ]);
});

test('a chart keeps spikes and shows gaps', () => {
  const series = { name: 'used', unit: '%', times: [0, 1, 10, 11, 30], values: [0, 0, 70, 0, 30] };
  expect(chartRows([series], 4)).toEqual([['used', '▁█ ▄', '0%', '70%', '30%']]);
});
