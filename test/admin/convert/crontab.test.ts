import { execFileSync } from 'node:child_process';
import { chmodSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { convertCron } from '../../../src/admin/convert/cron-sources.ts';
import { probeAgent, site } from '../../support/cli.ts';
import { type Files, scratch, writeFiles } from '../../support/scratch.ts';

function convert(text: string | Buffer, owner?: string) {
  const root = scratch();
  writeFileSync(join(root, 'shop'), text);
  const yaml = convertCron([join(root, 'shop')], owner, root);
  return { yaml, jobs: Object.values(parse(yaml).jobs ?? {}) as Record<string, string>[] };
}

function convertHost(files: Files, owner?: string) {
  const root = scratch();
  writeFiles(root, files);
  for (const path of Object.keys(files)) chmodSync(join(root, path), path.endsWith('notes') ? 0o644 : 0o755);
  const yaml = convertCron([], owner, root);
  return { yaml, jobs: parse(yaml).jobs };
}

test('a line keeps its schedule, user, comment and the variables above it', () => {
  const { yaml, jobs } = convert(`PATH = /opt/bin:/bin
# The nightly dump
30 2\t* * mon-fri  postgres pg_dump shop >shop.dump
SHELL=/bin/bash
GREETING=" off "
HOME='/srv'
CRON_TZ=Europe/Berlin
@reboot root /usr/local/bin/warm.sh
@daily root flock /run/lock/x.lock nice -n 5 rsync a b`);
  const later = { PATH: '/opt/bin:/bin', SHELL: '/bin/bash', GREETING: ' off ', HOME: '/srv' };
  expect(jobs).toEqual([
    { cron: '30 2 * * mon-fri', user: 'postgres', run: 'pg_dump shop >shop.dump', cwd: '~', env: { PATH: later.PATH } },
    { at: 'boot', user: 'root', run: '/usr/local/bin/warm.sh', shell: '/bin/bash', cwd: '/srv', env: later },
    expect.objectContaining({ cron: '@daily', timezone: 'Europe/Berlin' }),
  ]);
  expect(Object.keys(parse(yaml).jobs)).toEqual(['SHOP_PG_DUMP', 'SHOP_WARM', 'SHOP_RSYNC']);
  expect(yaml).toMatch(/# The nightly dump\n.*shop:3\n {2}SHOP_PG_DUMP:/);
});

// crontab(5): the first unescaped % ends the command, and each later one is a line break in its input.
test.each([
  [String.raw`printf '\%s' 100\%`, '100%'],
  [String.raw`cat%Dear all,%%it's 5\% up`, "Dear all,\n\nit's 5% up\n"],
  ['tr a b; echo end # a comment %aa', 'bb\nend\n'],
  [String.raw`echo 'a\b'%`, execFileSync('sh', ['-c', String.raw`echo 'a\b'`], { encoding: 'utf8' })],
])('%% is read as cron reads it: %s', (command, output) => {
  const [{ run }] = convert(`* * * * * ${command}\n`, 'app').jobs;
  expect(execFileSync('sh', ['-c', run], { encoding: 'utf8' })).toBe(output);
});

test.each([
  ['MAILTO=ops@example.org', 'ops@example.org'],
  ['61 * * * * root true', '"61" is not a cron minute'],
  ['0~30 * * * * root true', 'not a cron minute'],
  ['* * * * * /bin/true now', '--user NAME'],
  ['* * * root true', 'no schedule'],
  ['CRON_TZ=Mars/Base\n* * * * * root true', 'not an IANA time zone'],
  ['30 3 * * 0 root test -e /run/systemd/system || scrub', 'under systemd'],
  [String.raw`0 */12 * * * root test -x /usr/bin/renew -a \! -d /run/systemd/system && renew`, 'under systemd'],
  ['9 * * * * root [ -x /bin/clean ] && if [ ! -d /run/systemd/system ]; then clean; fi', 'under systemd'],
  ['9 * * * * root test -d /run/systemd/system || { cd /; scrub; }', 'under systemd'],
  ['9 * * * * root [ -d /run/systemd/system ] && exit 0; scrub', 'under systemd'],
  ['0 3 * * * root /usr/bin/probe-agent wrap LEGACY -- backup', 'HEARTBEAT'],
])('what cannot be carried over is a comment with the reason: %s', (text, reason) => {
  const { yaml, jobs } = convert(`${text}\n`);
  expect(jobs).toEqual([]);
  expect(yaml).toMatch(/NOT CONVERTED .*shop:\d/);
  expect(yaml).toContain(reason);
  expect(yaml).toContain(text.split('\n').at(-1));
});

test.each([
  '[ -d /run/systemd/system ] && systemctl reload web',
  '[ ! -d /run/systemd/system ] || systemctl reload web',
  'if [ ! -d /run/systemd/system ]; then service web reload; else systemctl reload web; fi',
  'backup; test -d /run/systemd/system || service web reload',
  'backup && [ ! -d /run/systemd/system ] && service web reload',
  'test -d /run/systemd/system || service db start; backup',
  'test -d /run/systemd/system || service db start && backup',
  '[ ! -d /run/systemd/system ] && service web reload || systemctl reload web',
  'if [ ! -d /run/systemd/system ]; then service db start; fi; backup',
])('a line that does work under systemd is kept: %s', (run) => {
  expect(convert(`0 0 * * * root ${run}\n`).jobs).toMatchObject([{ run }]);
});

test.each([
  ['set -e\nCONF=/etc/x\n[ -x /bin/x ] || exit 0\n[ ! -d /run/systemd/system ] || exit 0\nwork', false],
  ['if [ -d /run/systemd/system ] && [ "$1" != "timer" ]; then\n  # not now\n  exit 0\nfi\nwork', false],
  ['backup\nif [ -d /run/systemd/system ]; then\n  exit 0\nfi\nservice web reload', true],
])('a script is left out only if it exits under systemd before any work: %j', (script, isKept) => {
  const { yaml, jobs } = convertHost({
    'etc/crontab': '25 6 * * * root run-parts /etc/cron.daily\n',
    'etc/cron.daily/x': `#!/bin/sh\n${script}\n`,
  });
  expect(Object.keys(jobs ?? {})).toEqual(isKept ? ['DAILY_X'] : []);
  expect(yaml).toContain(isKept ? 'It tests for systemd' : 'it exits at once');
});

test('a file from Windows reads like a clean one', () => {
  const text = 'A=1\n5 4 * * * root echo é\n';
  const saved = Buffer.from(`\uFEFF${text.replaceAll('\n', '\r\n')}`, 'utf16le');
  expect(convert(saved).jobs).toEqual(convert(text).jobs);
});

const DEBIAN = {
  'etc/debian_version': '12',
  'etc/crontab': '25 6 * * * root test -x /usr/sbin/anacron || { cd / && run-parts --report /etc/cron.daily; }\n',
  'etc/anacrontab': '1 5 cron.daily run-parts --report /etc/cron.daily\n7 10 tidy /usr/bin/tidy\n3 1 odd /bin/odd\n',
  'etc/cron.d/backup': '0 3 * * * root /usr/bin/backup\n',
  'etc/cron.d/old.cron': '0 4 * * * root /usr/bin/old\n',
  'etc/cron.daily/rotate':
    '#!/bin/sh\n# A timer does this.\nif [ -d /run/systemd/system ]; then\n  exit 0\nfi\nrotate\n',
  'etc/cron.daily/report': '#!/bin/sh\nreport\n',
  'etc/cron.daily/notes': 'not a script',
  'var/spool/cron/crontabs/app': '*/5 * * * * ping -c1 localhost\n',
};

test("a host's crontabs, run-parts folders and anacrontab are read once each", () => {
  const { yaml, jobs } = convertHost(DEBIAN);
  expect(jobs).toEqual({
    DAILY_REPORT: { cron: '25 6 * * *', user: 'root', run: ['/etc/cron.daily/report'], cwd: '/', lock: 'cron_daily' },
    BACKUP: { cron: '0 3 * * *', user: 'root', run: '/usr/bin/backup', cwd: '~' },
    TIDY: { every: 'week', user: 'root', run: '/usr/bin/tidy', cwd: '/' },
    PING_2: { cron: '*/5 * * * *', user: 'app', run: 'ping -c1 localhost', cwd: '~' },
  });
  for (const left of ['old.cron: Debian', 'rotate: it exits', 'notes: it is not', 'anacrontab:3']) {
    expect(yaml).toMatch(new RegExp(`NOT CONVERTED .*${left}`));
  }
  expect(Object.keys(convertHost(DEBIAN, 'app').jobs)).toEqual(['PING_2']);
});

test("a file that Debian's cron ignores for its missing last newline is converted with a caution", () => {
  expect(convertHost(DEBIAN).yaml).not.toContain('no newline');
  const { yaml, jobs } = convertHost({ ...DEBIAN, 'etc/cron.d/backup': '0 3 * * * root /usr/bin/backup' });
  expect(yaml).toContain('backup has no newline at its end');
  expect(jobs).toHaveProperty('BACKUP');
});

test('the command prints a kit that loads, whatever the text', async () => {
  const { dir, write, run } = site();
  writeFiles(dir, { 'a\nb: c': 'X=no\nY=1:30\n* * * * * off %one%\n* * * * * off "#: {\x1b[31m\n@reboot *\n' });
  const converted = await probeAgent(['convert', 'crontab', join(dir, 'a\nb: c'), '--user', 'root']);
  expect(converted.stdout).not.toContain('\x1b');
  write({ 'default.yaml': converted.stdout });
  const { stdout, code } = await run('list', '--json');
  expect(code).toBe(0);
  for (const name of ['"OFF"', '"OFF_2"', '"JOB"']) expect(stdout).toContain(name);
});

test('a missing, binary or huge file is refused', async () => {
  const dir = scratch();
  writeFiles(dir, { binary: 'ab\0c', huge: '#'.repeat(1024 * 1024 + 1) });
  for (const [name, why] of Object.entries({ none: 'does not exist', binary: 'not a text file', huge: '1 MiB' })) {
    const refusal = { code: 64, stdout: '', stderr: expect.stringContaining(why) };
    expect(await probeAgent(['convert', 'crontab', join(dir, name)])).toMatchObject(refusal);
  }
});
