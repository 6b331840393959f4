import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { describe, expect, test } from 'vitest';
import type { Files } from '../../support/scratch.ts';
import { BASH, bashScript, watched } from './run-traced.ts';

/** The body starts on line 3. */
const script = (body: string, files?: Files) => bashScript(`. "$PROBE_LIB"\n${body}`, files);
const byHand = (dir: string, shell = BASH) =>
  spawnSync(shell, ['x.sh'], {
    cwd: dir,
    encoding: 'utf8',
    env: { PATH: process.env.PATH, PROBE_LIB: resolve('lib/probe.sh') },
  });

describe.each([true, false])('with diagnose: %s', (diagnose) => {
  const run = (body: string) => watched(script(body), { diagnose });

  test.each([
    'f() { false; echo late; }; f',
    'x=$(false; echo late); echo "$x"',
    'false | cat; echo late',
    'echo "late$no"',
  ])('strict mode stops %j', async (body) =>
    expect(await run(body)).toMatchObject({ exitCode: 1, seen: { stdout: '' } }),
  );

  test.each([
    ['f() {\ndie 12 no backup\n}\nf', 12, 'x.sh:4: no backup'],
    ['x=$(die "no backup")', 1, 'x.sh:3: no backup'],
    ['throw 7', 7, 'x.sh:3: error 7'],
    ['try throw 7 gone\nrethrow', 7, 'x.sh:4: gone'],
    ['retry 2 0 ls /nowhere', 2, 'x.sh:3: ls exited 2 (attempt 2 of 2)'],
    ['sample n ""', 65, 'x.sh:3: sample n: "" is not a number'],
    ['sample n 1 B oops', 64, 'x.sh:3: sample n: "oops" is not LABEL=VALUE'],
    ['die 256 wraps to success', 64, expect.stringContaining('from 1 to 255')],
    ['status bad thing', 64, expect.stringContaining('usage: status')],
  ])('%j reaches the result', async (body, exitCode, message) => {
    expect(await run(body)).toMatchObject({ exitCode, failure: { message }, warnings: [] });
  });

  test('require names all that is missing', async () => {
    const { failure } = await run('require ls no-a no-b');
    expect(failure).toMatchObject({ kind: 'missing_dependency', message: 'x.sh:3: not installed: no-a, no-b' });
  });

  test('try is strict, nests, and leaves no warning', async () => {
    const result = await run(`inner() { throw 10 "it's gone"; }
outer() { try inner; catch 11 && echo wrong; rethrow; echo late; }
try outer; if catch 9 10; then echo "$ERROR_CODE $ERROR_MESSAGE"; fi
f() { ls /nowhere; echo late; }; try f; catch && echo "$ERROR_MESSAGE"
try true; catch || echo fine; rethrow`);
    expect(result).toMatchObject({ exitCode: 0, warnings: [], seen: { stdout: "10 it's gone\nf exited 2\nfine\n" } });
  });

  test('retry stops at the first success', async () => {
    const result = await run('f() { echo x >>tries; [ "$(wc -l <tries)" = 3 ]; }\nretry 5 0 f; wc -l <tries');
    expect(result).toMatchObject({ exitCode: 0, warnings: [], seen: { stdout: '3\n' } });
  });

  test('steps are reported as OK or FAILED', async () => {
    const { steps, seen } = await run(`f() { n=5; cleanup echo kept; }; step "set n" f; echo $n
try step optional false; step tested false || true; step copy ls /nowhere; step never true`);
    expect(seen.stdout).toBe('5\nkept\n');
    expect(steps).toEqual([
      { name: 'set n', status: 'OK' },
      { name: 'optional', status: 'FAILED', exit_code: 1 },
      { name: 'tested', status: 'FAILED', exit_code: 1 },
      { name: 'copy', status: 'FAILED', exit_code: 2 },
    ]);
  });

  test('cleanups run once, latest first, whatever one of them does', async () => {
    const result = await run(`cleanup echo 'a  $b'; cleanup exit 9; (cleanup echo sub); cleanup echo last; exit 3`);
    expect(result).toMatchObject({ exitCode: 3, seen: { stdout: 'sub\nlast\na  $b\n' }, logs: [{ level: 'warning' }] });
  });

  test('a timeout runs the cleanups and fails the open step', async () => {
    const dir = script(`cleanup touch cleaned\nstep wait sh -c ':>ready; exec sleep 60'`);
    expect((await watched(dir, { diagnose, stop: true })).steps).toMatchObject([{ name: 'wait', status: 'FAILED' }]);
    expect(readdirSync(dir)).toContain('cleaned');
  });

  test('samples, the worst status and log lines arrive', async () => {
    const result = await run(
      'sample n 3; sample size 1.5e3 B dir=/a=b __proto__=x; sample up -1 a=b\nstatus warn too old; status ok fine; log info hello',
    );
    expect(result.samples).toEqual([
      { name: 'n', value: 3 },
      { name: 'size', value: 1500, unit: 'B', labels: JSON.parse('{"dir":"/a=b","__proto__":"x"}') },
      { name: 'up', value: -1, labels: { a: 'b' } },
    ]);
    expect(result).toMatchObject({
      status: { status: 'warn', message: 'too old' },
      logs: [{ level: 'info', message: 'hello' }],
    });
  });
});

test.each([
  ['step copy ls /nowhere', 'x.sh:3: step copy ls /nowhere exited 2'],
  ['f() {\nls /nowhere\n}\ncleanup true\nstep copy f', 'x.sh:4: ls /nowhere exited 2'],
  ['try false\nls /nowhere', 'x.sh:4: ls /nowhere exited 2'],
])("the script's line is reported, not the library's: %j", async (body, message) => {
  expect(await watched(script(body))).toMatchObject({ failure: { message }, warnings: [] });
});

test('a die that ends only a substitution is a warning', async () => {
  const { warnings } = await watched(script('echo "$(die 4 lost)"'));
  expect(warnings).toMatchObject([{ message: 'x.sh:3: lost', exit_code: 4 }]);
});

test('text stays text', async () => {
  const text = `a\n\\0sample\\0n\\01\\0\n"'%s $(echo) & café`;
  const result = await watched(script('t=$(<text); log info "$t"; sample n 1 "l=$t"', { text }));
  expect(result.logs).toEqual([{ level: 'info', message: text }]);
  expect(result.samples).toEqual([{ name: 'n', value: 1, labels: { l: text } }]);
});

test.each([
  ['atomic_write f echo new', 0, 'new\n'],
  ['echo new | atomic_write f', 0, 'new\n'],
  ['ok() { grep -q new "$1"; }; atomic_write --check ok f echo new', 0, 'new\n'],
  ['ok() { grep -q new "$1"; }; atomic_write --check ok f echo bad', 65, 'old'],
  ['half() { echo half; false; echo rest; }; atomic_write f half', 1, 'old'],
])('%j replaces all or nothing', async (body, code, content) => {
  const dir = script(`chmod 640 f; ${body}`, { f: 'old' });
  expect((await watched(dir)).exitCode).toBe(code);
  expect(readFileSync(join(dir, 'f'), 'utf8')).toBe(content);
  expect(statSync(join(dir, 'f')).mode & 0o777).toBe(0o640);
  expect(readdirSync(dir).sort()).toEqual(['f', 'x.sh']);
});

test('by hand, the calls print', () => {
  const dir = script(
    'sample n 3; sample size 2 B a=b c=d; status warn old; log info hi; step one true; step two die 5 gone',
  );
  expect(byHand(dir)).toMatchObject({
    status: 5,
    stdout: 'n=3\nsize{a=b,c=d}=2B\nWARN: old\n',
    stderr: 'info: hi\none: OK\nx.sh: gone\ntwo: FAILED\n',
  });
});

test('plain sh is refused in words', () => {
  expect(byHand(script('echo late'), 'sh')).toMatchObject({
    status: 69,
    stdout: '',
    stderr: expect.stringContaining('needs bash'),
  });
});
