import { expect, test } from 'vitest';
import { listOf } from '../../../src/cortex/api/paging.ts';
import { changeTexts, pathText } from '../../../src/model/api/change-text.ts';
import { INVENTORY_COLUMNS } from '../../../src/model/api/columns.ts';
import { searchRows, sortRows } from '../../../src/model/api/list.ts';

const GIB = 2 ** 30;
const ROWS = [
  { host: 'web10', os: 'Debian 11', address: '10.0.0.12', memory_bytes: 16 * GIB, time: '2026-03-01T00:00:00Z' },
  { host: 'web2', os: 'Debian 12', address: '10.0.0.3', memory_bytes: 8 * GIB },
  { host: 'printer' },
  { host: 'db1', os: 'Débian  12', memory_bytes: 8 * GIB },
].map((row) => ({ ...row, groups: [] }));

test.for([
  ['debian 12', ['web2']],
  ['12 DEBIAN', ['web10', 'web2']],
  ['de\u0301bian 12', ['db1']],
  ['8 gib', ['web2', 'db1']],
  ['2026', []],
  ['.*', []],
  ['  ', ['web10', 'web2', 'printer', 'db1']],
])('the search "%s" finds %j', ([search, hosts]) => {
  expect(searchRows(ROWS, INVENTORY_COLUMNS, search).map(({ host }) => host)).toEqual(hosts);
});

test.for([
  ['host', ['db1', 'printer', 'web2', 'web10']],
  ['memory', ['web2', 'db1', 'web10', 'printer']],
  ['-memory', ['web10', 'web2', 'db1', 'printer']],
  ['constructor', ['web10', 'web2', 'printer', 'db1']],
])('sorting by %s gives %j', ([sort, hosts]) => {
  expect(sortRows(ROWS, INVENTORY_COLUMNS, sort).map(({ host }) => host)).toEqual(hosts);
});

test('a list is searched and sorted before it is cut into pages, and an unknown column is refused', () => {
  const page = listOf(ROWS, INVENTORY_COLUMNS, { search: 'web', sort: 'host', limit: 1 });
  expect(page).toMatchObject({ items: [{ host: 'web2' }], next: '1', total: 2 });
  expect(() => listOf(ROWS, INVENTORY_COLUMNS, { sort: 'ram' })).toThrow('"ram" is not one of host, address');
});

test('a change is put in words, and never shows the same text on both sides', () => {
  expect(pathText('interfaces[eth0.12_a].link_speed')).toBe('interfaces › eth0.12_a › link speed');
  expect(changeTexts({ path: 'memory.total_gib', before: 7.5, after: 16 })).toEqual({
    before: '7.5 GiB',
    after: '16 GiB',
  });
  expect(changeTexts({ path: 'size_bytes', before: GIB, after: GIB + 512 })).toEqual({
    before: '1073741824',
    after: '1073742336',
  });
});
