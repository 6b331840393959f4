import { expect, test } from 'vitest';
import { readLines } from '../../../src/admin/history/import-file.ts';
import { parseFields } from '../../../src/admin/history/import-line.ts';

const time = Date.parse('2026-03-01T12:00:00Z');
const importContext = { now: time, timezone: 'Europe/Berlin', knownHosts: new Set(['db.east']) };
const read = (text: string) =>
  [...readLines(text)].map((line) => ('problem' in line ? line.problem : parseFields(line.fields, importContext)));

test.each([
  '2026-03-01T13:00:00+01:00 web1 DISK_SPACE 86.5',
  '2026-03-01T13:00:00+0100 WEB1.example.org disk-space 86.5',
  '2026-03-01 07:00:00 -0500\tweb1   DISK_SPACE 86,5',
  '2026-03-01 13:00:00 web1 DISK_SPACE 86.5 %',
  '2026/03/01 13:00:00 web1 DISK_SPACE 86.5',
  '2026.3.1 1:00:00 PM +0100 web1 DISK_SPACE 86.5',
  '2026/3/1 12:00\u202fPM UTC web1 DISK_SPACE 86.5',
  '01.03.2026 13:00 web1 DISK_SPACE 86.5',
  '01/Mar/2026:12:00:00Z web1 DISK_SPACE 86.5',
  '20260301T120000Z web1 DISK_SPACE 86.5',
  'time,host,probe,value\n"Sun, 01 Mar 2026 13:00:00 +0100",web1,DISK_SPACE,86.5',
  'time,host,probe,value\n"March 1, 2026, 12:00 AM -1200",web1,DISK_SPACE,86.5',
  `# a note\r\n\r\nTIME HOST PROBE VALUE\r\n${time / 1000} web1 DISK_SPACE 86.5\r\n`,
  'Export\n\nValue; Probe ;Host;Time;;\n86,500;DISK_SPACE;web1;2026-03-01T12:00Z;;\n;;;\n',
])('%j is read', (text) => {
  expect(read(text)).toMatchObject([
    { time, host: 'web1', probe: 'DISK_SPACE', sample: { name: 'value', value: 86.5 } },
  ]);
});

test.each([
  ['01/03/2026 web1 CPU 1', 'is not a time'],
  ['2026/02/30 web1 CPU 1', 'is not a time'],
  ['2026/13/01 web1 CPU 1', 'is not a time'],
  ['2036-03-01 web1 CPU 1', 'in the future'],
  ['2026-03-01 web1 CPU', 'not TIME HOST PROBE VALUE'],
  ['2026-03-01 web1 CPU n/a', 'is not a number'],
  ['2026-03-01 web1 CPU 1 2', 'is not a number'],
  ['2026-03-01 web1 CPU 1,234', 'thousands or decimals'],
  ['2026-03-01 ../x CPU 1', 'not a host name'],
  ['2026-03-01 web1 $CPU 1', 'not a probe name'],
  [`2026-03-01 web1 CPU ${'1'.repeat(5000)}`, 'longer than 4096'],
  ['time,host,value\n2026-03-01,web1,1', 'lacks the column "probe"'],
  ['time,host,probe,value\n2026-03-01,web1,CPU,1,5', 'more cells'],
  ['time,host,probe,value\n2026-03-01,web1,CPU,', 'is not a number'],
  ['time,host,probe,value,labels\n2026-03-01,web1,CPU,1,null', 'labels'],
])('bad line %# is refused with its reason', (text, reason) => {
  expect(read(text)).toEqual([expect.stringContaining(reason)]);
});

test('a dotted name that the agent really uses stays whole', () => {
  expect(read('2026-03-01 DB.east CPU 1')).toMatchObject([{ host: 'db.east' }]);
});
