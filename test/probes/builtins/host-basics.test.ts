import { execFileSync } from 'node:child_process';
import { readdirSync, renameSync } from 'node:fs';
import { loadavg, uptime } from 'node:os';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Host } from '../../../src/system/host/host.ts';
import { fixtureHost, probe, values } from './fixture-host.ts';

const EIGHT = ['CPU', 'LOAD', 'MEMORY', 'DISK_SPACE', 'DISK_IO', 'NETWORK', 'PROCESS_COUNT', 'UPTIME'];

test.each([...EIGHT, 'PRESSURE', 'TEMPERATURE', 'INVENTORY', 'CLOCK_SYNC'])(
  '%s is skipped on an empty root, and says where it looked',
  async (name) => {
    const { host, root } = fixtureHost();
    expect(await probe(name, host)()).toEqual({ kind: 'skipped', reason: expect.stringContaining(root) });
  },
);

test.each([
  ['CPU', 'proc/stat'],
  ['LOAD', 'proc/loadavg'],
  ['MEMORY', 'proc/meminfo'],
  ['UPTIME', 'proc/uptime'],
  ['PRESSURE', 'proc/pressure/cpu'],
])('%s fails on a malformed %s, and reports no zero', (name, file) => {
  expect(probe(name, fixtureHost({ [file]: 'nonsense\n' }).host)()).toEqual({
    kind: 'failed',
    error: { kind: 'bad_output', message: expect.stringContaining(file) },
  });
});

test('no file content makes a built-in throw or report a value that is not finite', async () => {
  const { host, later } = fixtureHost();
  const files = ['stat', 'loadavg', 'meminfo', 'uptime', 'diskstats', 'net/dev', '1/stat', '1/mountinfo'];
  const word = fc.constantFrom(
    'cpu',
    'MemTotal:',
    'MemFree:',
    'eth0:',
    'sda',
    '0',
    '7',
    '1e999',
    '-',
    '/',
    ')',
    '\n',
    '\\000',
  );
  const measures = EIGHT.map((name) => probe(name, host));
  await fc.assert(
    fc.asyncProperty(fc.array(word, { maxLength: 40, size: 'max' }), async (words) => {
      later(1, Object.fromEntries(files.map((file) => [`proc/${file}`, words.join(' ')])));
      for (const measure of measures) {
        expect(((await measure()).reading?.samples ?? []).filter(({ value }) => !Number.isFinite(value))).toEqual([]);
      }
    }),
  );
});

test('a fixture file that is rewritten or replaced is read anew', () => {
  const { host, root, later } = fixtureHost({ 'proc/uptime': '10.5 3\n', next: '30 3\n' });
  const measure = probe('UPTIME', host);
  expect(measure()).toEqual({ kind: 'read', reading: { samples: [{ name: 'seconds', value: 10.5, unit: 's' }] } });
  later(1, { 'proc/uptime': '20 3\n' });
  expect(values(measure())).toEqual({ seconds: 20 });
  renameSync(`${root}/next`, `${root}/proc/uptime`);
  expect(values(measure())).toEqual({ seconds: 30 });
});

test('a file larger than the buffer is read whole', () => {
  const text = 'é0123456789'.repeat(9000);
  expect(fixtureHost({ big: text }).host.peek('big')).toBe(text);
});

test("the kernel's files stay open, and are still fresh", async () => {
  const host = new Host();
  const measures = EIGHT.map((name) => probe(name, host));
  const cycle = () => Promise.all(measures.map((measure) => measure()));
  const first = values((await cycle())[7]).seconds;
  const open = readdirSync('/proc/self/fd').length;
  await expect.poll(async () => values((await cycle())[7]).seconds, { timeout: 20_000 }).toBeGreaterThan(first);
  expect(readdirSync('/proc/self/fd').length).toBe(open);
  expect(Math.abs(first - uptime())).toBeLessThan(30);
});

describe('CPU', () => {
  const shares = (before: string, after: string) => {
    const { host, later } = fixtureHost({ 'proc/stat': `cpu  ${before}\ncpu0 1 1 1 1\n` });
    const measure = probe('CPU', host);
    expect(values(measure())).toEqual({});
    later(1, { 'proc/stat': `cpu  ${after}\n` });
    return values(measure());
  };

  test('iowait that goes back counts as none', () => {
    expect(shares('100 0 50 800 40 0 0 0 0 0', '120 0 60 870 38 0 0 0 0 0')).toEqual({
      busy_percent: 30,
      user_percent: 20,
      system_percent: 10,
      iowait_percent: 0,
      steal_percent: 0,
    });
  });

  test('guest time is not counted twice, and shares have two decimals', () => {
    expect(shares('0 0 0 0 0 0 0 0 0 0', '90 10 20 100 30 5 5 40 80 10')).toEqual({
      busy_percent: 56.67,
      user_percent: 33.33,
      system_percent: 10,
      iowait_percent: 10,
      steal_percent: 13.33,
    });
  });

  test('counters that were reset or stood still give nothing', () => {
    expect(shares('100 0 50 800', '5 0 60 900')).toEqual({});
    expect(shares('100 0 50 800', '110 0 60 20')).toEqual({});
    expect(shares('100 0 50 800', '100 0 50 800')).toEqual({});
  });
});

describe('LOAD', () => {
  test('gives the three averages', () => {
    const { host } = fixtureHost({ 'proc/loadavg': '0.50 1.25 12.00 2/345 6789\n' });
    expect(values(probe('LOAD', host)())).toEqual({ load1: 0.5, load5: 1.25, load15: 12 });
  });

  test('agrees with the system', async () => {
    await expect.poll(() => Math.abs(values(probe('LOAD')()).load15 - loadavg()[2])).toBeLessThan(0.02);
  });
});

describe('MEMORY', () => {
  const memory = (meminfo: string) => values(probe('MEMORY', fixtureHost({ 'proc/meminfo': meminfo }).host)());

  test('without MemAvailable, buffers and cache are available', () => {
    expect(memory('MemTotal: 1000 kB\nMemFree: 100 kB\nBuffers: 50 kB\nSwapCached: 7 kB\nCached: 450 kB\n')).toEqual({
      used_percent: 40,
      available_bytes: 614_400,
      total_bytes: 1_024_000,
      swap_used_bytes: 0,
    });
  });

  test("takes the kernel's estimate, even of none", () => {
    expect(
      memory('MemTotal: 1000 kB\nMemFree: 9 kB\nMemAvailable: 0 kB\nSwapTotal: 300 kB\nSwapFree: 200 kB\n'),
    ).toEqual({
      used_percent: 100,
      available_bytes: 0,
      total_bytes: 1_024_000,
      swap_used_bytes: 102_400,
      swap_used_percent: 33.33,
    });
  });

  test('agrees with free', async () => {
    const gap = () => {
      const columns = execFileSync('free', ['-b'], { encoding: 'utf8' }).split('\n')[1].split(/\s+/);
      const ours = values(probe('MEMORY')());
      expect(ours.total_bytes).toBe(Number(columns[1]));
      return Math.abs(ours.available_bytes - Number(columns[6]));
    };
    await expect.poll(gap, { timeout: 30_000 }).toBeLessThan(16 * 2 ** 20);
  });
});

test('PRESSURE gives the last minute of each resource', () => {
  const file = (some: number, full: number) =>
    `some avg10=9.00 avg60=${some} avg300=9.00 total=9\nfull avg10=9.00 avg60=${full} avg300=9.00 total=9\n`;
  const { host } = fixtureHost({
    'proc/pressure/cpu': file(1.5, 0),
    'proc/pressure/memory': file(2, 1),
    'proc/pressure/io': file(40.25, 30),
  });
  expect(values(probe('PRESSURE', host)())).toEqual({
    'some_percent{resource="cpu"}': 1.5,
    'some_percent{resource="memory"}': 2,
    'full_percent{resource="memory"}': 1,
    'some_percent{resource="io"}': 40.25,
    'full_percent{resource="io"}': 30,
  });
});

test("AGENT reports this process's cost, and the daemon's vitals where there are some", () => {
  const vitals = { latenessMs: 250, running: 2, queued: 3, unstored: 4, unsent: 5, storeBytes: 6 };
  const measure = probe('AGENT', new Host(), {}, { vitals });
  expect(Object.keys(values(probe('AGENT')()))).toEqual(['rss_bytes', 'descriptors']);
  measure();
  for (const start = process.cpuUsage(); process.cpuUsage(start).user < 20_000; );
  const found = values(measure());
  expect(found).toMatchObject({
    lateness_seconds: 0.25,
    running: 2,
    queued: 3,
    unstored: 4,
    unsent: 5,
    store_bytes: 6,
  });
  expect(found.descriptors).toBe(readdirSync('/proc/self/fd').length - 1);
  expect(found.cpu_percent).toBeGreaterThan(0);
  expect(found.rss_bytes / process.memoryUsage.rss()).toBeCloseTo(1, 0);
});
