import { execFileSync } from 'node:child_process';
import { chmodSync, renameSync, rmSync, symlinkSync } from 'node:fs';
import { basename, join } from 'node:path';
import { expect, test } from 'vitest';
import { kitFingerprint } from '../../src/config/fingerprint.ts';
import { scratch, writeFiles } from '../support/scratch.ts';
import { good, loadGood, SCRIPT } from './kit.ts';

const scripts = (...paths: string[]) => ({
  'default.yaml': '',
  ...Object.fromEntries(paths.map((path) => [`probes/${path}`, SCRIPT])),
});
const reasons = ({ ignored }: ReturnType<typeof loadGood>) =>
  Object.fromEntries(ignored.map(({ path, reason }) => [basename(path), reason]));

test.each([
  ['every_minute/probe_DISK_SPACE.sh', 'DISK_SPACE', 'minute'],
  ['top_of_the_hour/disk-space.py', 'DISK_SPACE', 'hour'],
  ['daily_at_midnight/ping 10.0.0.1', 'PING_10_0_0_1', 'day'],
  ['weekly_early_monday_am/a', 'A', 'week'],
  ['monthly_first_morning/a', 'A', 'month'],
  ['quarterly/a', 'A', 'quarter'],
  ['annually/a', 'A', 'year'],
  ['every_15s/a', 'A', '15s'],
  ['every_5_minutes/a', 'A', '5minutes'],
])('%s is %s, every %s', (path, name, every) => {
  expect(good(scripts(path)).config.probes).toMatchObject([{ name, source: { kind: 'script' }, timing: { every } }]);
});

test('only disk.sh runs, and its leftovers are named with the reason', () => {
  const leftovers = {
    'disk.sh~': 'backup',
    'disk.sh.bak': 'backup',
    'disk.sh.20260101': 'backup',
    'disk.sh.dpkg-old': 'package',
    'disk.sh.rpmnew': 'package',
    '.disk.sh.swp': 'dotfile',
    '_disk.sh': 'half-copied',
    'disk.sh.tmp': 'half-copied',
    'disk.sh.part': 'half-copied',
  };
  const loaded = good(
    scripts(
      ...['disk.sh', '.gitkeep', 'README', 'README.md', ...Object.keys(leftovers)].map((name) => `daily/${name}`),
      'README.md',
    ),
  );
  expect(Object.keys(loaded.probes)).toEqual(['DISK']);
  expect(loaded.problems).toEqual([]);
  expect(reasons(loaded)).toEqual(
    Object.fromEntries(Object.entries(leftovers).map(([name, why]) => [name, expect.stringContaining(why)])),
  );
});

test('no bad script keeps a good one from running', () => {
  const kit = scratch({
    ...scripts(
      'daily/good',
      'daily/open',
      'daily/sub/deep',
      'daily/(odd)',
      'hourly/a',
      'dayly/b',
      'every_0s/c',
      'stray.sh',
    ),
    'probes/daily/plain': 'echo 1',
    'probes/daily/empty': '',
    'elsewhere/real.sh': SCRIPT,
  });
  const at = (path: string) => join(kit, 'probes', path);
  chmodSync(at('daily/open'), 0o757);
  chmodSync(at('daily/empty'), 0o755);
  chmodSync(at('hourly'), 0o777);
  symlinkSync('../../elsewhere/real.sh', at('daily/linked'));
  symlinkSync('gone', at('daily/dead'));
  symlinkSync('loop', at('daily/loop'));
  execFileSync('mkfifo', ['-m', '755', at('daily/fifo')]);
  const loaded = loadGood(kit);
  expect(Object.keys(loaded.probes)).toEqual(['GOOD', 'LINKED']);
  const has = (text: string) => expect.stringContaining(text);
  expect(reasons(loaded)).toEqual({
    open: has('it is world-writable'),
    a: has('hourly is world-writable'),
    sub: has('folder'),
    '(odd)': has('probe name'),
    dayly: has('did you mean "daily"'),
    every_0s: has('names no schedule'),
    'stray.sh': has('not in a schedule folder'),
    plain: has('chmod +x'),
    empty: has('empty'),
    dead: has('symlink to nothing'),
    loop: has('loop'),
    fifo: has('not a regular file'),
  });
  chmodSync(join(kit, 'elsewhere'), 0o777);
  expect(reasons(loadGood(kit)).linked).toContain('elsewhere is world-writable');
});

test('a script beats the built-in of its name, and its entry adjusts it', () => {
  const { probes, kit, warnings } = good({
    ...scripts('daily/disk-space.sh'),
    'default.yaml': 'probes: {disk_space: {args: [-v, 2], warn: own > 1, with: {mounts: /}}}',
  });
  expect(probes.DISK_SPACE.source).toMatchObject({
    kind: 'script',
    run: [`${kit}/probes/daily/disk-space.sh`, '-v', '2'],
  });
  expect(warnings).toEqual([expect.stringContaining('with has no effect')]);
});

test('an entry whose script lacks the execute bit is broken, unless a built-in can stand in', () => {
  const { probes, problems } = good({
    'default.yaml': 'probes: {A: {for: 2}, CPU: true, LOAD: {args: x}}',
    'probes/daily/a.sh': 'echo',
    'probes/daily/cpu.sh': 'echo',
    'probes/daily/load.sh': 'echo',
  });
  const broken = { source: { kind: 'broken', error: { kind: 'not_executable' } } };
  expect(probes).toMatchObject({ A: broken, LOAD: broken, CPU: { source: { kind: 'builtin' } } });
  expect(problems).toHaveLength(2);
});

test('of two scripts with one name the first runs, and both are named', () => {
  const { probes, problems } = good(scripts('daily/a.sh', 'hourly/probe_A.py'));
  expect(probes.A.timing.every).toBe('day');
  expect(problems).toEqual([expect.stringMatching(/hourly\/probe_A.py: .*daily\/a.sh/)]);
});

test('probe_dirs adds folders, relative to the kit', () => {
  const { probes, warnings } = good({
    ...scripts('daily/a'),
    'default.yaml': 'probe_dirs: [more, probes, gone]',
    'more/hourly/b': SCRIPT,
  });
  expect(Object.keys(probes)).toEqual(['A', 'B']);
  expect(warnings).toEqual([expect.stringMatching(/gone does not exist/)]);
});

test("the fingerprint follows all that is loaded and the kit's other scripts, and nothing else", () => {
  const top = scratch({ 'one/default.yaml': '', 'one/probes/daily/a': SCRIPT, 'two/default.yaml': '', real: SCRIPT });
  const kit = join(top, 'kit');
  symlinkSync('one', kit);
  const print = () => kitFingerprint(kit, [join(kit, 'probes'), join(top, 'more')]);
  const seen = new Set([print()]);
  writeFiles(kit, { '.default.yaml.swp': 'x', 'data/table': 'x', 'probes/daily/.a.swp': 'x' });
  expect(seen).toContain(print());
  const changes = [
    () => writeFiles(kit, { 'default.yaml': '#' }),
    () => writeFiles(kit, { 'local.yml': '' }),
    () => writeFiles(kit, { 'groups/a.yaml': '' }),
    () => writeFiles(kit, { 'hosts/a.yaml': '' }),
    () => writeFiles(kit, { 'hosts/a.yaml': '#' }),
    () => chmodSync(join(kit, 'probes/daily/a'), 0o644),
    () => chmodSync(join(kit, 'probes/daily'), 0o777),
    () => renameSync(join(kit, 'probes/daily'), join(kit, 'probes/hourly')),
    () => symlinkSync(join(top, 'real'), join(kit, 'probes/hourly/link')),
    () => chmodSync(join(top, 'real'), 0o644),
    () => writeFiles(top, { 'more/daily/b': SCRIPT }),
    () => writeFiles(kit, { 'bin/dump': SCRIPT }),
    () => writeFiles(kit, { 'bin/dump': `${SCRIPT}# edited` }),
    () => writeFiles(kit, { 'lib/shared/report.py': 'print(1)' }),
    () => {
      rmSync(kit);
      symlinkSync('two', kit);
    },
    () => rmSync(kit),
  ];
  for (const change of changes) {
    change();
    expect(seen, String(change)).not.toContain(print());
    seen.add(print());
  }
});
