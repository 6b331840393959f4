import { expect, test } from 'vitest';
import { fullHostName, hostName } from '../../src/config/host-name.ts';
import { loadKit } from '../../src/config/load.ts';
import { scratch } from '../support/scratch.ts';
import { errorsOf, good, loadBad, SCRIPT } from './kit.ts';

const layered = (first: string, second: string) =>
  good({ 'default.yaml': `probes: {${first}}`, 'hosts/web1.yaml': `probes: {${second}}` }).probes;

test('layers apply in order: default, groups by file name, short name, full name, local', () => {
  const files = {
    'default.yml': 'concurrency: 1',
    'groups/b.yaml': 'hosts: "*.EXAMPLE.com"\nconcurrency: 3',
    'groups/a.yaml': 'hosts: [db, "web[0-9]"]\nconcurrency: 2',
    'groups/c.yaml': 'hosts: ["db*"]\nconcurrency: 99',
    'hosts/WEB1.YML': 'concurrency: 4',
    'hosts/web1.example.com.yaml': 'concurrency: 5',
    'hosts/web1.other.org.yaml': 'concurrency: 99',
    'local.yaml': 'concurrency: 6',
  };
  expect(good(files, 'Web1.Example.com')).toMatchObject({
    config: { host: 'web1', concurrency: 6 },
    files: [
      'default.yml',
      'groups/a.yaml',
      'groups/b.yaml',
      'hosts/WEB1.YML',
      'hosts/web1.example.com.yaml',
      'local.yaml',
    ],
  });
  expect(good(files, 'stranger').files).toEqual(['default.yml', 'local.yaml']);
  expect(errorsOf(files, 'web1')[0]).toContain('is for the same host');
});

test('a host that knows only its short name finds the file with its full name', () => {
  expect(good({ 'hosts/web1.example.com.yaml': 'concurrency: 5' }).config.concurrency).toBe(5);
});

test('both default.yaml and default.yml is an error', () => {
  expect(errorsOf({ 'default.yaml': '', 'default.yml': '' })).toEqual([
    expect.stringMatching(/^default.yml: default.yaml/),
  ]);
});

test("a mistake in another host's file or group does not reject this host's kit", () => {
  const files = { 'default.yaml': '', 'hosts/db1.yaml': '{', 'groups/db.yaml': 'hosts: db*\nnope: 1' };
  expect(good(files).files).toEqual(['default.yaml']);
  expect(errorsOf(files, 'db2')[0]).toMatch(/^groups\/db.yaml:2:1: unknown key/);
});

test('only a group has hosts, and it must', () => {
  expect(
    errorsOf({ 'default.yaml': 'hosts: [a]', 'groups/a.yaml': 'watch: no', 'groups/empty.yaml': '# later' }),
  ).toEqual([
    expect.stringMatching(/^default.yaml:1:1: "hosts" belongs only/),
    expect.stringMatching(/^groups\/a.yaml:1:1: a group file needs "hosts"/),
  ]);
});

test('a missing or empty folder is no kit', () => {
  expect(loadBad('/nonexistent/kit')).toEqual([expect.stringMatching(/^\/nonexistent\/kit: .*does not exist/)]);
  expect(errorsOf({})).toEqual([expect.stringContaining('no default.yaml')]);
});

test('maps merge, lists replace and null unsets', () => {
  const probes = layered(
    'CPU: true, a: {run: x, env: {A: 1, B: 2}, requires: [a, b], warn: value > 1, timeout: 5s}',
    'cpu: null, A: {env: {B: null, C: 3}, requires: [c], warn: null}',
  );
  expect(Object.keys(probes)).toEqual(['A']);
  expect(probes.A).toMatchObject({ warn: [], timeoutMs: 5000, source: { requires: ['c'] } });
  expect(probes.A.source).toHaveProperty('env', { A: '1', C: '3' });
});

test('a heading with its lines commented out unsets nothing', () => {
  const files = { 'default.yaml': 'probes:\n  CPU: {for: 2}\n  LOAD:\n', 'hosts/web1.yaml': 'probes:\n#  CPU: no\n' };
  expect(good({ ...files, 'local.yaml': 'probes:\n  CPU:\n#    for: 3\n' }).probes).toMatchObject({
    CPU: { for: 2 },
    LOAD: { enabled: true },
  });
});

test('true and false switch a probe and keep its settings', () => {
  const files = { 'default.yaml': 'probes: {CPU: {for: 4}}', 'hosts/web1.yaml': 'probes: {CPU: false}' };
  expect(good(files).probes.CPU).toMatchObject({ enabled: false, for: 4 });
  expect(good({ ...files, 'local.yaml': 'probes: {CPU: on}' }).probes.CPU).toMatchObject({ enabled: true, for: 4 });
});

test('later settings replace a bare false, but not a written enabled: false', () => {
  expect(layered('CPU: false, LOAD: {enabled: false}', 'CPU: {for: 2}, LOAD: {for: 2}')).toMatchObject({
    CPU: { enabled: true },
    LOAD: { enabled: false },
  });
});

test('an entry with only every: replaces the whole schedule and keeps the rest', () => {
  const { A, B } = layered(
    'A: {run: a, every: day, at: "03:30"}, B: {run: b, cron: "0 3 * * *"}',
    'A: {every: 5s}, B: {every: hour}',
  );
  expect(A).toMatchObject({ source: { run: 'a' }, timing: { every: '5s' } });
  expect([A.timing.at, B.timing.cron, B.timing.every]).toEqual([undefined, undefined, 'hour']);
});

test('a later run replaces an earlier type, and the reverse', () => {
  expect(layered('A: {type: DISK_SPACE, with: {mounts: /}}, B: {run: b}', 'A: {run: a}, B: {type: cpu}')).toMatchObject(
    {
      A: { source: { kind: 'command' } },
      B: { source: { kind: 'builtin', type: 'CPU' } },
    },
  );
});

test('a schedule comes whole from the entry, else the folder, else defaults', () => {
  const { probes } = good({
    'default.yaml':
      'defaults: {every: week, at: "mon 03:30"}\nprobes: {CPU: true, LOAD: {every: 5s}, B: {cron: "* * * * *"}}',
    'probes/hourly/a': SCRIPT,
    'probes/hourly/b': SCRIPT,
  });
  expect(
    Object.values(probes).map(({ name, timing: { every, at, cron }, timeoutMs }) => [name, every, at, cron, timeoutMs]),
  ).toEqual([
    ['A', 'hour', undefined, undefined, 30_000],
    ['B', undefined, undefined, '* * * * *', 30_000],
    ['CPU', 'week', 'mon 03:30', undefined, 600_000],
    ['LOAD', '5s', undefined, undefined, 30_000],
  ]);
});

test('every key reaches the config, which survives JSON', () => {
  const { config, kit } = good(`
hostname: Shop.Example
timezone: Europe/Berlin
concurrency: 3
watch: off
log: {level: warn, max_size: 1MiB, keep: 2}
retention: {age: 2d, size: 1GB}
defaults: {retries: 0, env: {A: 1, B: 1}, format: text}
probes:
  CPU: true
  feed:
    {run: echo, args: ["it's $HOME"], every: 2h, timezone: UTC, jitter: 1m, catch_up: no, retry_every: 5m, once_per: day,
     timeout: 1.5s, retry_delay: 0s, kill_after: 2s, env: {B: {file: key}}, requires: jq, diagnose: no, max_output: 2KiB,
     max_samples: 5, crit: value > 1, for: 2, ping: "https://ping.example/x"}
`);
  expect(JSON.parse(JSON.stringify(config))).toEqual(config);
  expect(config).toMatchObject({
    host: 'shop.example',
    concurrency: 3,
    watch: false,
    log: { level: 'warning', maxBytes: 1 << 20, keep: 2 },
    retention: { ageMs: 172_800_000, bytes: 1e9 },
  });
  expect(config.probes[0]).toMatchObject({ retries: 0, timing: { timezone: 'Europe/Berlin' } });
  expect(config.probes[1]).toEqual({
    name: 'FEED',
    enabled: true,
    source: {
      kind: 'command',
      run: `echo 'it'\\''s $HOME'`,
      format: 'text',
      env: { A: '1', B: { file: `${kit}/key` } },
      requires: ['jq'],
      diagnose: false,
      maxOutputBytes: 2048,
      maxSamples: 5,
    },
    timing: { every: '2h', timezone: 'UTC', jitterMs: 60_000, catchUp: false, retryEveryMs: 300_000, oncePer: 'day' },
    timeoutMs: 1500,
    retries: 0,
    retryDelayMs: 0,
    killAfterMs: 2000,
    warn: [],
    crit: [{ sample: 'value', labels: [], operator: '>', limit: 1, written: '1' }],
    for: 2,
    ping: 'https://ping.example/x',
  });
});

test('a kit of 10,000 probes with merge keys loads', () => {
  const entries = Array.from({ length: 10_000 }, (_, n) => `  P${n}: {<<: *base, run: echo ${n}}`);
  expect(good(`x-base: &base {every: 5m, warn: value > 1}\nprobes:\n${entries.join('\n')}`).config.probes).toHaveLength(
    10_000,
  );
}, 60_000);

test("below a host root, the host's name comes from its files", () => {
  const hostRoot = scratch({
    'etc/hostname': '# set by hand\nDB1\n',
    'etc/hosts': '127.0.0.1 localhost\n127.0.1.1 db1.example.com db1\n',
    'proc/sys/kernel/hostname': 'container\n',
  });
  expect([hostName(hostRoot), fullHostName(hostRoot)]).toEqual(['db1', 'db1.example.com']);
  const kit = scratch({ 'groups/a.yaml': 'hosts: "*.example.com"\nconcurrency: 2' });
  expect(loadKit({ kit, hostRoot })).toMatchObject({ config: { host: 'db1', concurrency: 2 } });
  expect(hostName(scratch({ 'proc/sys/kernel/hostname': 'Web2.example.com\n' }))).toBe('web2');
  expect(hostName(scratch())).toBe(hostName('/'));
});
