import { randomBytes } from 'node:crypto';
import { readdirSync, readFileSync, statSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { gunzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { DAY } from '../../../src/base/text/quantity.ts';
import { KeptOutput } from '../../../src/store/output/kept-output.ts';
import { LiveOutput } from '../../../src/store/output/live-output.ts';
import { pruneOutput } from '../../../src/store/output/retention.ts';
import { scratch } from '../../support/scratch.ts';

async function keep(state: string, name: string, run: string, chunks: Buffer[], limit = 1 << 20) {
  const kept = new KeptOutput(state, name);
  const live = kept.begin(run, limit);
  for (const chunk of chunks) live.write(chunk);
  live.close();
  await kept.save(run);
  return join(state, 'output', name, `${run}.gz`);
}

test('the start and the end are kept, and the cut is marked', async () => {
  const state = scratch();
  const sizes = fc.array(fc.oneof(fc.nat(50), fc.nat(150_000)), { maxLength: 8 });
  const property = fc.asyncProperty(sizes, fc.constantFrom(100, 4096, 200_000), async (counts, limit) => {
    const chunks = counts.map((count) => randomBytes(count));
    const all = Buffer.concat(chunks);
    const mark = Buffer.from(`\n[probe-agent: ${all.length - limit} bytes of output were cut here]\n`);
    const expected =
      all.length <= limit ? all : Buffer.concat([all.subarray(0, limit / 2), mark, all.subarray(-limit / 2)]);
    expect(gunzipSync(readFileSync(await keep(state, 'JOB', 'a', chunks, limit))).equals(expected)).toBe(true);
  });
  await fc.assert(property, { numRuns: 40 });
});

test('the file of a running job stays near the limit', () => {
  const state = scratch();
  const live = new KeptOutput(state, 'JOB').begin('a', 100_000);
  for (let count = 0; count < 100; count++) live.write(Buffer.alloc(50_000));
  live.close();
  expect(statSync(join(state, 'output/JOB/a.live')).size).toBeLessThan(170_000);
});

test('a follower that keeps up sees everything, also past the limit', async () => {
  const kept = new KeptOutput(scratch(), 'JOB');
  const live = kept.begin('a', 20);
  const lines = Array.from({ length: 5 }, (_, index) => `line ${index}\n`);
  let seen = '';
  let written = 1;
  live.write(Buffer.from(lines[0]));
  for await (const bytes of kept.read('a', true)) {
    seen += bytes;
    if (seen !== lines.slice(0, written).join('')) continue;
    if (written < lines.length) live.write(Buffer.from(lines[written++]));
    else live.close();
  }
  expect(seen).toBe(lines.join(''));
});

test('saving twice changes nothing', async () => {
  const state = scratch();
  await keep(state, 'JOB', 'a', [Buffer.from('text')]);
  const kept = new KeptOutput(state, 'JOB');
  await kept.save('a');
  expect(String(await buffer(kept.read('a', true)))).toBe('text');
  expect(readdirSync(join(state, 'output/JOB'))).toEqual(['a.gz']);
});

test('a file that cannot be made is a problem to report, and no exception', () => {
  const live = new LiveOutput(() => statSync('/dev/null/x').ino, 100);
  live.write(Buffer.from('text'));
  live.close();
  expect(live.problem).toBe('ENOTDIR');
});

test("retention removes old runs, then the oldest for space, but not a job's latest or a running one", async () => {
  const state = scratch();
  const now = Date.now();
  const age = (file: string, days: number) => utimesSync(file, 0, (now - days * DAY) / 1000);
  age(await keep(state, 'GONE', 'a', []), 31);
  age(await keep(state, 'RARE', 'a', []), 20);
  for (const [index, run] of [...'abcd'].entries())
    age(await keep(state, 'LOUD', run, [randomBytes(100_000)]), 4 - index);
  new KeptOutput(state, 'LONG').begin('a', 100).close();
  age(join(state, 'output/LONG/a.live'), 40);
  await pruneOutput(state, { ageMs: 30 * DAY, bytes: 500_000 }, now);
  const runs = ['GONE', 'RARE', 'LOUD', 'LONG'].map((name) => new KeptOutput(state, name).runs());
  expect(runs).toEqual([[], ['a'], ['c', 'd'], ['a']]);
});
