import { spawn } from 'node:child_process';
import { once } from 'node:events';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { afterEach, expect, onTestFinished, test, vi } from 'vitest';
import { priorityLine, readableLine } from '../../../src/system/log/lines.ts';
import { openLog } from '../../../src/system/log/log.ts';
import { streamSink } from '../../../src/system/log/stream-sink.ts';
import { jsonLines } from '../../support/cli.ts';
import { scratch } from '../../support/scratch.ts';

const SETTINGS = { level: 'info', maxBytes: 1 << 20, keep: 3 } as const;
const record = (message: string) => ({ level: 'warning', event: 'script_log', message, fields: {} }) as const;

// Each test opens a log of its own on the one stdout.
process.stdout.setMaxListeners(0);

afterEach(() => {
  vi.useRealTimers();
  vi.restoreAllMocks();
  vi.unstubAllEnvs();
});

async function logIn(dir = scratch(), settings = {}, format?: 'json') {
  vi.stubEnv('JOURNAL_STREAM', undefined);
  const stdout = vi.spyOn(process.stdout, 'write').mockReturnValue(true);
  const log = await openLog({ dir, settings: { ...SETTINGS, ...settings }, format });
  onTestFinished(log.close);
  const records = (name = 'probe-agent.log') => jsonLines(fs.readFileSync(join(dir, name), 'utf8'));
  return {
    log,
    dir,
    records,
    path: join(dir, 'probe-agent.log'),
    say(...messages: string[]) {
      for (const message of messages) log.write('info', 'script_log', message);
      log.flush();
    },
    messages: (name?: string) => records(name).map(({ msg }) => msg),
    files: () => fs.readdirSync(dir).sort(),
    shown: () => stdout.mock.calls.map(([text]) => text).join(''),
  };
}

test('a record is a JSON line in the file and a readable line on stdout, with no flush needed', async () => {
  const { log, records, shown } = await logIn();
  const fields = { probe: 'CPU', outcome: 'success', samples: [{ name: 'busy_percent', value: 3 }] } as const;
  log.write('crit', 'probe_succeeded', 'CPU 100%s %d', fields);
  await expect.poll(shown).toMatch(/^\d\d:\d\d:\d\d crit {4}CPU 100%s %d\n$/);
  const time = expect.stringMatching(/^\d{4}-.*\.\d{3}Z$/);
  expect(records()).toEqual([{ time, level: 'crit', event: 'probe_succeeded', msg: 'CPU 100%s %d', ...fields }]);
});

test('the level can be changed while running', async () => {
  const { log, messages } = await logIn(scratch(), { level: 'warning' });
  log.write('notice', 'script_log', 'hidden');
  log.write('warning', 'script_log', 'shown');
  log.configure({ ...SETTINGS, level: 'debug' });
  log.write('debug', 'script_log', 'shown now');
  log.close();
  expect(messages()).toEqual(['shown', 'shown now']);
});

test('JSON on stdout equals the file, and holds no raw control character', async () => {
  const { say, shown, path, messages } = await logIn(scratch(), {}, 'json');
  say('a\n\x1b[2J\x9b\x7f\u2028"');
  expect(shown()).toBe(fs.readFileSync(path, 'utf8'));
  expect(shown()).toMatch(/^[ -~]+\n$/);
  expect(messages()).toEqual(['a\n\x1b[2J\x9b\x7f\u2028"']);
});

test('text cannot drive a terminal or pass for another record', () => {
  const forged = record('a\x1b[2J\r\n<0>b');
  const noon = new Date(2026, 0, 1, 12);
  expect(readableLine(forged, noon, false)).toBe('12:00:00 warning a\\x1b[2J\\r\n                 <0>b\n');
  expect(readableLine(record('a'), noon, true)).toContain('\x1b[33mwarning\x1b[0m a');
  expect(priorityLine(forged)).toBe('<4>a\\x1b[2J\\r\\n<0>b\n');
});

test('files rotate by size, with every line whole and in order', async () => {
  vi.setSystemTime(new Date(2026, 2, 1, 12));
  const { say, files, messages, dir } = await logIn(scratch(), { maxBytes: 1000, keep: 100 });
  const all = Array.from({ length: 150 }, (_, n) => `é ${n}`);
  say(...all);
  const old = Array.from({ length: files().length - 1 }, (_, n) => `probe-agent.2026-03-01.${n + 1}.log`);
  expect(old.length).toBeGreaterThan(10);
  expect([...old, 'probe-agent.log'].flatMap((name) => messages(name))).toEqual(all);
  for (const name of files()) expect(fs.statSync(join(dir, name)).size).toBeLessThanOrEqual(1000);
});

test('a record larger than a file gets one to itself, and keep: 0 leaves no old file', async () => {
  const { say, files, messages } = await logIn(scratch(), { maxBytes: 100, keep: 0 });
  say('first', 'x'.repeat(500));
  expect(files()).toEqual(['probe-agent.log']);
  expect(messages()).toEqual(['x'.repeat(500)]);
});

test('files rotate at local midnight, also one that passed while the agent was down', async () => {
  const dir = scratch({ 'probe-agent.log': '{"msg":"february"}\n' });
  fs.utimesSync(join(dir, 'probe-agent.log'), new Date(2026, 1, 3), new Date(2026, 1, 3));
  const { say, files, messages } = await logIn(dir);
  vi.setSystemTime(new Date(2026, 2, 1, 23, 59, 59));
  say('late');
  vi.setSystemTime(new Date(2026, 2, 2));
  say('early');
  expect(files().map((name) => [name, ...messages(name)])).toEqual([
    ['probe-agent.2026-02-03.1.log', 'february'],
    ['probe-agent.2026-03-01.1.log', 'late'],
    ['probe-agent.log', 'early'],
  ]);
});

test('a restart prunes old logs to keep, and leaves other files alone', async () => {
  const old = Array.from({ length: 10 }, (_, n) => `probe-agent.2026-03-01.${n + 1}.log`);
  const others = ['notes.txt', 'probe-agent.2026-03-01.1.log.gz', 'probe-agent.mine.log'];
  const { files, log } = await logIn(scratch(Object.fromEntries([...old, ...others].map((name) => [name, 'x\n']))));
  expect(files()).toEqual([...old.slice(-3), ...others].sort());
  log.configure({ ...SETTINGS, keep: 1 });
  expect(files()).toEqual([...old.slice(-1), ...others].sort());
});

test('half a line from a power cut does not spoil the next', async () => {
  const { say, path } = await logIn(scratch({ 'probe-agent.log': '{"msg":"cut o' }));
  say('whole');
  expect(JSON.parse(fs.readFileSync(path, 'utf8').split('\n')[1]).msg).toBe('whole');
});

test('a full disk is said once, and the file resumes by itself with what waited', async () => {
  const { say, shown, path, records } = await logIn();
  fs.symlinkSync('/dev/full', path);
  for (let n = 0; n < 100; n++) say(`${n} ${'x'.repeat(5000)}`);
  expect(shown().match(/Cannot write .*ENOSPC/g)).toHaveLength(1);
  expect(shown()).toContain(' 99 x');

  fs.rmSync(path);
  say('lost too');
  say('after');
  const kept = records().filter(({ msg }) => /^\d+ x/.test(msg)).length;
  expect(kept).toBeGreaterThan(40);
  expect(records().slice(-2)).toMatchObject([
    { event: 'log_recovered', msg: expect.stringContaining(` ${101 - kept} records were lost`) },
    { msg: 'after' },
  ]);
});

test('a folder that cannot be made stops nothing, and loses nothing once it can', async () => {
  const obstacle = join(scratch({ file: '' }), 'file');
  const { say, records } = await logIn(join(obstacle, 'logs'));
  say('one');
  say('two');
  fs.rmSync(obstacle);
  say('three');
  expect(records().map(({ event, msg }) => (event === 'script_log' ? msg : event))).toEqual([
    'one',
    'log_failing',
    'two',
    'three',
    'log_recovered',
  ]);
});

test('a deleted folder is made again, and a moved file is begun again', async () => {
  const { say, dir, path, messages } = await logIn();
  say('one');
  fs.rmSync(dir, { recursive: true });
  say('two');
  fs.renameSync(path, `${path}.1`);
  say('three');
  expect(messages('probe-agent.log.1')).toEqual(['two', expect.stringContaining('was deleted')]);
  expect(messages()).toEqual(['three']);
});

test('a reader that stalls costs bounded memory, and one that leaves is not fatal', async () => {
  const reader = spawn('sleep', ['60'], { stdio: ['pipe', 'ignore', 'ignore'] });
  onTestFinished(() => void reader.kill());
  const tell = vi.fn();
  const sink = streamSink(reader.stdin, priorityLine, tell);
  for (let n = 0; n < 2000; n++) sink.write(record('x'.repeat(5000)), '');
  expect(reader.stdin.writableLength).toBeLessThan(2 << 20);
  expect(tell.mock.calls).toEqual([['log_failing', expect.stringContaining('Nothing is reading')]]);
  reader.kill();
  await once(reader, 'close');
  sink.write(record('to nobody'), '');
  expect(sink.close).not.toThrow();
});
