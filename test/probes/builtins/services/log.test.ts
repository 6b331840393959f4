import {
  appendFileSync,
  copyFileSync,
  existsSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  truncateSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { scratch } from '../../../support/scratch.ts';
import { values } from '../fixture-host.ts';
import { findings, restarted, running } from './support.ts';

function logged(settings = {}, text = 'ERROR from before\n') {
  const dir = scratch({ 'app.log': text });
  const file = join(dir, 'app.log');
  const run = restarted('LOG', { file, match: 'ERROR', ...settings });
  return {
    dir,
    file,
    run,
    write: (more: string | Buffer) => appendFileSync(file, more),
    matches: async () => values(await run()).matches,
  };
}

test('starts at the end, counts each line once, and shows the last matches', async () => {
  const { run, write, matches } = logged({ match: ['error', '^FATAL'], ignore: 'harmless$', ignore_case: true });
  expect(await matches()).toBe(0);
  write('ERROR one\r\nfine\nError, harmless\r\nFATAL \x1b[31mtwo\nERROR in ha');
  const found = await run();
  expect(values(found)).toEqual({ matches: 2, lines: 4 });
  expect(findings(found)).toEqual([
    expect.stringMatching(/^warn: 2 matches in 4 new lines: ERROR one \| FATAL .*two$/),
  ]);
  expect(found.reading.message).not.toContain('\x1b');
  write('lves\n');
  expect((await run()).reading.message).toContain('ERROR in halves');
  expect(findings(await run())).toEqual([]);
});

test('counts what was written, under any order of writes, rotations and runs', async () => {
  const steps = fc.constantFrom('write', 'write', 'write', 'run', 'run', 'rename', 'copytruncate', 'compress', 'late');
  const property = fc.asyncProperty(
    fc.array(steps, { maxLength: 16, size: 'max' }),
    fc.boolean(),
    async (plan, startsEmpty) => {
      const { file, write } = logged({}, startsEmpty ? '' : 'ERROR from before\n');
      const run = running('LOG', { file });
      await run();
      let [serial, owed, rotations] = [0, 0, 0];
      const line = () => {
        owed++;
        return `ERROR ${++serial}\n`;
      };
      for (const step of [...plan, 'run', 'run']) {
        const first = `${file}.1`;
        if (step === 'write') write(line());
        else if (step === 'late' && existsSync(first)) appendFileSync(first, line());
        else if (step === 'compress' && existsSync(first)) {
          const { atime, mtime } = statSync(first);
          writeFileSync(`${first}.gz`, gzipSync(readFileSync(first)));
          utimesSync(`${first}.gz`, atime, mtime);
          rmSync(first);
        } else if (step === 'rename' || step === 'copytruncate') {
          for (let n = rotations++; n > 0; n--) {
            for (const end of ['', '.gz'])
              if (existsSync(`${file}.${n}${end}`)) renameSync(`${file}.${n}${end}`, `${file}.${n + 1}${end}`);
          }
          (step === 'rename' ? renameSync : copyFileSync)(file, first);
          writeFileSync(file, '');
        } else if (step === 'run') {
          expect(values(await run()).matches).toBe(owed);
          owed = 0;
        }
      }
    },
  );
  await fc.assert(property, { numRuns: Number(process.env.LOG_RUNS ?? 40) });
});

test('follows a file that was renamed to anything, and is not misled by a plain copy', async () => {
  const { dir, file, write, matches } = logged();
  await matches();
  write('ERROR a\n');
  copyFileSync(file, `${file}.old`);
  expect(await matches()).toBe(1);
  write('ERROR b\n');
  renameSync(file, join(dir, 'put-aside'));
  write('ERROR c\n');
  expect([await matches(), await matches()]).toEqual([2, 0]);
});

test('notices a truncation after which the file grew past its old size', async () => {
  const { file, run, write } = logged();
  await run();
  truncateSync(file);
  write('ERROR a longer line than the one before\n');
  const found = await run();
  expect(values(found).matches).toBe(1);
  expect(found.reading.warnings[0].message).toContain('may have been missed');
});

test('reads a new file of a pattern from its start, and a rotated one once', async () => {
  const dir = scratch({ 'a.log': 'old\n' });
  const run = restarted('LOG', { file: join(dir, '*') });
  await run();
  appendFileSync(join(dir, 'a.log'), 'one\n');
  renameSync(join(dir, 'a.log'), join(dir, 'a.log.1'));
  writeFileSync(join(dir, 'b.log'), 'two\n');
  expect([values(await run()).matches, values(await run()).matches]).toEqual([2, 0]);
});

test('a missing file is unknown, and is read from its start when it comes', async () => {
  const { file, run, write, matches } = logged();
  rmSync(file);
  const found = await run();
  expect([findings(found), values(found)]).toEqual([[`unknown: ${file} does not exist`], {}]);
  write('ERROR a\n');
  expect(await matches()).toBe(1);
});

test('leaves the rest of a flood for the next run, and counts a huge line once', async () => {
  const { run, write } = logged();
  await run();
  write(`ERROR ${'x'.repeat(1 << 20)} ERROR\n`);
  write(`ERROR ${'y'.repeat(1017)}\n`.repeat(70_000));
  const [first, second] = [await run(), await run()];
  expect(findings(first)).toContainEqual(expect.stringMatching(/^unknown: .* left for the next run/));
  expect(values(first).matches + values(second).matches).toBe(70_001);
  expect(first.reading.message.length).toBeLessThan(2000);
});

test('gives up a line on which the pattern is too slow, and says so', async () => {
  const { run, write } = logged({ match: '^(a+)+$' });
  await run();
  write(`${'a'.repeat(60)}!\naaa\n`);
  expect(findings(await run())).toEqual([
    'warn: 1 match in 2 new lines: aaa',
    expect.stringMatching(/^unknown: 1 line went unchecked/),
  ]);
  expect(findings(await run())).toEqual([]);
});

test('a run that is cut off leaves its lines for the next', async () => {
  const { run, write, matches } = logged();
  await run();
  write('ERROR a\n');
  await expect(run(AbortSignal.abort())).rejects.toThrow();
  expect(await matches()).toBe(1);
});
