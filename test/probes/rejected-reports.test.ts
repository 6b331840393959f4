import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { saveRejected } from '../../src/probes/rejected-reports.ts';
import { scratch } from '../support/scratch.ts';

const error = { kind: 'bad_output', message: 'broken' } as const;
const keep = (dir: string | undefined, report: string | Buffer, now: number) =>
  saveRejected(error, Buffer.from(report), () => dir, now).message;
const kept = (dir: string) =>
  readdirSync(join(dir, 'rejected')).map((name) => readFileSync(join(dir, 'rejected', name), 'utf8'));

test('the five newest different reports stay, and other files are left alone', () => {
  const dir = scratch({ 'rejected/notes.txt': 'mine' });
  for (const [now, report] of [...'abcdefgggg'].entries()) keep(dir, report, now);
  expect(kept(dir)).toEqual([...'cdefg', 'mine']);
});

test('the error says where the report is, also after the clock has stepped back', () => {
  const dir = scratch();
  for (const [now, report] of [...'abcde'].entries()) keep(dir, report, 1e12 + now);
  expect(readFileSync(keep(dir, 'z', 0).replace('broken; it is kept as ', ''), 'utf8')).toBe('z');
});

test('only the start of a huge report is kept', () => {
  const file = keep(scratch(), Buffer.alloc(5 * 2 ** 20), 0).replace('broken; it is kept as ', '');
  expect(statSync(file).size).toBe(4 * 2 ** 20);
});

test('without a folder that can be written, the error still stands', () => {
  expect(keep(undefined, 'a', 0)).toBe('broken');
  expect(keep(scratch({ rejected: 'a file' }), 'a', 0)).toMatch(/^broken; it could not be saved: EEXIST/);
});
