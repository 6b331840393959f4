import { expect, test } from 'vitest';
import type { Program } from '../../../src/model/config.ts';
import { createBundle } from '../../../src/probes/remote/bundle.ts';
import { fetchedFileError, fetchedFormat } from '../../../src/probes/remote/fetched-file.ts';
import { parseOutput, REMOTE_STDERR_BYTES } from '../../../src/probes/remote/remote-output.ts';
import { programScript, shellInput } from '../../../src/probes/remote/remote-script.ts';
import { runProcess } from '../../../src/system/process/process.ts';
import { type Files, scratch } from '../../support/scratch.ts';

const LIMIT = 1 << 20;
let marks = 0;

/** Gives a local shell what a remote one would get. */
async function runIn(shell: string[], run: string, files: Files = {}, timeoutMs = 60_000) {
  const kit = scratch(files);
  const program = { kind: 'command', run, requires: [] } as unknown as Program;
  const mark = `test-${process.pid}-${marks++}`;
  const input = shellInput(programScript(program, createBundle(program, kit), {}, undefined), {
    mark,
    timeoutMs,
    killAfterMs: 5000,
  });
  const end = await runProcess({
    argv: shell,
    env: { PATH: '/usr/bin:/bin', TMPDIR: kit },
    input,
    hangUpMs: 0,
    signal: new AbortController().signal,
    killAfterMs: 1000,
    maxOutputBytes: LIMIT,
    maxStderrBytes: REMOTE_STDERR_BYTES,
  });
  return parseOutput(end, mark, LIMIT);
}

const SHELLS = [[['sh']], [['bash', '--posix']]];

test.each(SHELLS)('every byte of a file arrives through %j', async (shell) => {
  const bytes = Buffer.from(
    Array.from({ length: 70_000 }, (_, n) => (n % 16_384 === 0 ? 45 : (n * 7 + (n >> 8)) % 256)),
  );
  const { streams, exit } = await runIn(shell, 'cat "$PROBE_DATA_DIR/all"', { 'data/all': bytes });
  expect(exit).toEqual({ kind: 'exited', code: 0 });
  expect(streams.stdout.equals(bytes)).toBe(true);
});

test.each(SHELLS)('%j gives up by itself, with TERM first, when the connection goes silent', async (shell) => {
  const { streams, exit } = await runIn(shell, 'trap "echo tidied; exit" TERM; sleep 100 & wait', {}, 1);
  expect([exit, String(streams.stdout)]).toEqual([{ kind: 'stopped' }, 'tidied\n']);
});

test.each(SHELLS)('a program that ends its own process group does not end the supervision by %j', async (shell) => {
  const { streams, exit } = await runIn(shell, 'trap "" TERM; echo 1; kill 0; exit 3');
  expect([exit, String(streams.stdout), String(streams.stderr)]).toEqual([{ kind: 'exited', code: 3 }, '1\n', '']);
});

test.each(SHELLS)('%j waits for work in the background, and names what it has to end', async (shell) => {
  const [ending, late, endless] = await Promise.all(
    ['(sleep 0.3; exit 7) &', '(sleep 0.3; echo late) & echo early', 'sleep 600 & echo 1'].map((run) =>
      runIn(shell, run),
    ),
  );
  expect(ending.exit).toEqual({ kind: 'exited', code: 7 });
  expect([late.exit, String(late.streams.stdout)]).toEqual([{ kind: 'exited', code: 0 }, 'early\nlate\n']);
  expect(endless.exit).toEqual({ kind: 'exited', code: 0, leftRunning: ['sleep'] });
});

test('more data than the limit is refused before it is read', () => {
  const kit = scratch({ 'data/huge': Buffer.alloc(5 * LIMIT) });
  expect(() => createBundle({ kind: 'command', run: 'ls $PROBE_DATA_DIR' } as Program, kit)).toThrow(
    /cannot send .*huge/,
  );
});

test.each([
  ['/var/log/lshw-dump.json', 'No space left on device', 'lshw'],
  ['/report', '[{"id": "db1", "class": "system", "prod', 'lshw'],
  ['/report.json', '<html>', 'json'],
  ['/report', '{\n  "i', 'json'],
  ['/run/jobs', 'waiting=3', 'pairs'],
  ['/etc/motd', '[news] hello', 'text'],
])('under auto, %s holding %j is held to %s', (path, content, format) => {
  expect(fetchedFormat(path, 'auto', Buffer.from(content))).toBe(format);
});

test('an empty or hollow file is no report, unless text was asked for', () => {
  const problem = (stdout: Buffer, format: 'auto' | 'text') =>
    fetchedFileError('/r', { stdout, cut: false } as never, format)?.kind;
  expect([
    problem(Buffer.alloc(0), 'auto'),
    problem(Buffer.alloc(99), 'auto'),
    problem(Buffer.alloc(0), 'text'),
  ]).toEqual(['bad_output', 'bad_output', undefined]);
});
