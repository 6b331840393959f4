import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Disk } from '../../bench/disk.ts';
import { DAY, MINUTE, SECOND } from '../../src/base/text/quantity.ts';
import { RotatingFile } from '../../src/system/log/rotating-file.ts';

const MAX_BYTES = 10 << 20;

function logOnExt4() {
  const disk = new Disk();
  onTestFinished(() => disk.remove());
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'] });
  onTestFinished(() => void vi.useRealTimers());
  const file = new RotatingFile(disk.root, { level: 'info', maxBytes: MAX_BYTES, keep: 3 }, () => {});
  onTestFinished(() => file.close());
  const append = (line: string, thenMs: number, now = new Date()) => {
    file.append([line], now);
    vi.advanceTimersByTime(thenMs);
    disk.awaitWrites(file.path);
  };
  return { disk, file, append };
}

const allocated = (path: string) => statSync(path).blocks * 512;

test('a log with a line a minute is written back at once, and gives back the space that it reserved', () => {
  const { disk, file, append } = logOnExt4();
  const today = new Date();
  append('one\n', MINUTE, today);
  append('two\n', MINUTE, today);
  expect([allocated(file.path), readFileSync(file.path, 'utf8')]).toEqual([MAX_BYTES, 'one\ntwo\n']);
  disk.flush();
  const before = disk.written;
  append('three\n', MINUTE, today);
  expect(disk.written - before).toBe(4096);

  append('four\n', MINUTE, new Date(today.getTime() + 2 * DAY));
  const [old] = readdirSync(disk.root).filter((name) => /^probe-agent\.\d/.test(name));
  expect([allocated(join(disk.root, old)), allocated(file.path)]).toEqual([4096, MAX_BYTES]);
  file.close();
  expect([allocated(file.path), readFileSync(file.path, 'utf8')]).toEqual([4096, 'four\n']);
});

test('a busy log is left to the kernel', () => {
  const { disk, file, append } = logOnExt4();
  const today = new Date();
  disk.flush();
  const before = disk.written;
  for (let count = 0; count < 20; count++) append('line\n', 10 * SECOND, today);
  expect([allocated(file.path), disk.written - before]).toEqual([4096, 0]);
});
