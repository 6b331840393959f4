import { expect, test } from 'vitest';
import { describeChanges, reportChanges } from '../../../src/probes/runner/report-changes.ts';

const [sda, sdb] = [
  { id: 'sda', size: 1 },
  { id: 'sdb', size: 2 },
];

test.each([
  [{ disks: [sda, sdb] }, { disks: [sdb, sda] }, ''],
  [{ disks: [sda, sdb] }, { disks: [sdb] }, 'disks[sda] is gone'],
  [{ disks: [sda] }, {}, 'disks[sda] is gone'],
  [{ disks: [sda] }, { disks: [{ ...sda, size: 3 }, sdb] }, 'disks[sda].size: 1 -> 3; disks[sdb] is new'],
  [{ os: { kernel: '6.1' } }, { os: { kernel: '6.2' } }, 'os.kernel: 6.1 -> 6.2'],
  [{ ram: [{ name: 'DIMM' }, { name: 'DIMM' }] }, { ram: [{ name: 'DIMM' }] }, 'ram[DIMM#2] is gone'],
  [{ addresses: ['a', 'b'] }, { addresses: ['b', 'c'] }, 'addresses[a] is gone; addresses[c] is new'],
  [{}, { constructor: 1 }, 'constructor is new'],
])('%j to %j is "%s"', (before, after, expected) => {
  expect(describeChanges(reportChanges(before, after))).toBe(expected);
});
