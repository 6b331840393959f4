import { expect, test } from 'vitest';
import { read, reading } from './reading.ts';

test.each([
  ['42', 'number'],
  ['87%\n', 'number'],
  ['a=1\nb=2', 'pairs'],
  ['Starting\nfiles=3', 'pairs'],
  ['{"a":"x | b=1"}', 'json'],
  ['[\n  {"a": 1}\n]', 'json'],
  ['Starting\n{"a":1}', 'json'],
  ['queue_depth 5', 'prometheus'],
  ['up{job="a | b=1 c"} 1', 'prometheus'],
  ['0 Job a=1|b=2 fine', 'checkmk'],
  ['2 nginx - down', 'checkmk'],
  ['2 "backups" - too old', 'checkmk'],
  ['fine | n=1', 'nagios'],
])('%j is %s', (text, format) => expect(reading('auto', text).format).toBe(format));

test.each([
  '2 files copied',
  '2 files',
  '2 files - copied',
  '0 failed - all good',
  'done 5',
  'Total: 5\nErrors: 0',
  'Step 1\nStep 2',
  'name | size\nfoo | 3',
  'ran ps | grep x=1',
  'ran ls | sort --key=2',
  '[1/3] copying',
  '[2026-12-21] done',
  '{braces} in prose',
  'see http://example.test/?page=2',
  'retried with n=3',
  'mode=fast',
  '1.2.3',
  '0x1F',
  '1,5',
  'WARNING: said with exit code 0',
])('%j is just the message', (text) => {
  expect(read('auto', `${text}\n`)).toEqual({ kind: 'read', format: 'text', reading: { message: text } });
});

test('no output is a success with nothing to say', () => {
  expect(read('auto', '')).toEqual({ kind: 'read', format: 'text', reading: {} });
});

test('broken JSON is the message, with a warning', () => {
  expect(reading('auto', '{"a": 1')).toMatchObject({
    format: 'text',
    message: '{"a": 1',
    warned: [expect.stringMatching(/looks like json, but it is not valid JSON/)],
  });
});

test.each([
  ['DISK WARNING - low', 1, 'warn'],
  ['CRITICAL: down', 2, 'crit'],
  ['slow | t=9s', 1, 'warn'],
])('%j with exit code %i is a plugin', (text, exitCode, status) => {
  expect(reading('auto', text, { exitCode }).findings?.[0]?.status).toBe(status);
});

test.each([
  ['cannot connect', 1],
  ['WARNING: low', 2],
  ['CRITICAL: down', 1],
  ['starting\nWARNING: low', 1],
  ['DeprecationWARNINGS', 1],
  ['a=1', 1],
  ['', 2],
])('%j with exit code %i has merely died', (text, exitCode) => {
  expect(read('auto', text, { exitCode })).toEqual({ kind: 'failed', format: expect.any(String) });
});

test.each([
  ['/usr/lib/nagios/plugins/check_x -w 1', true],
  ['/usr/lib64/nagios/plugins/contrib/check_x', true],
  ['/usr/local/nagios/libexec/check_x', true],
  ['"/opt/my tools/monitoring-plugins/check_x"', true],
  ['LANG=C sudo -n /usr/lib/nagios/plugins/check_x', true],
  ['ls /usr/lib/nagios/plugins/check_x', false],
  ['test -x /usr/lib/nagios/plugins/check_x', false],
  ['/opt/plugins/check_x', false],
])('%s in a plugins folder: %s', (program, plugin) => {
  expect(read('auto', 'slow', { program, exitCode: 1 }).kind).toBe(plugin ? 'read' : 'failed');
});
