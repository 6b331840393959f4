import { appendFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { FileWatcher } from '../../src/service/file-watcher.ts';
import { scratch } from '../support/scratch.ts';

test('an edit is due within ten seconds of its end, never while it lasts, and once', () => {
  const path = join(scratch({ 'cortex.yaml': '' }), 'cortex.yaml');
  const watch = new FileWatcher(() => [path]);
  const readings = (seconds: number, each = () => {}) => {
    let count = 0;
    for (let n = 0; n < seconds; n++) {
      each();
      if (!watch.isDue()) continue;
      watch.markRead();
      count++;
    }
    return count;
  };
  expect(readings(30)).toBe(0);
  expect(readings(32, () => appendFileSync(path, '#'))).toBe(0);
  expect([readings(10), readings(30)]).toEqual([1, 0]);
  rmSync(path);
  expect([readings(10), readings(30)]).toEqual([1, 0]);
});
