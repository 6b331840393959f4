import { chmodSync, existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { interpreterProblem } from '../../../src/probes/scripts/interpreter.ts';
import { scratch } from '../../support/scratch.ts';
import { attempt } from './support.ts';

const failure = (kind: string, words: string | RegExp) => ({ kind, message: expect.stringMatching(words) });

test.each([
  ['echo first >&2; echo why >&2; exit 1', 'exit', /^exited 1: why$/],
  ['echo on stdout; exit 255', 'exit', /^exited 255: on stdout$/],
  ['exit 128', 'exit', /^exited 128$/],
  ['exit 126', 'not_executable', 'could not be run'],
  ['exit 127', 'not_found', 'not found'],
  ['true && no-such-program --flag', 'not_found', /^no-such-program: command not found/],
  ['/no/such/program', 'not_found', '/no/such/program does not exist'],
  [['no-such-program'], 'not_found', 'command not found'],
  [['/no/such/program'], 'not_found', '/no/such/program does not exist'],
  ['./plain', 'not_executable', 'plain is not executable'],
  [['./plain'], 'not_executable', 'plain is not executable'],
  [['./data'], 'not_executable', 'is a folder'],
  ['ulimit -c 0; kill -SEGV $$', 'signal', /^killed by SIGSEGV \(segmentation fault\)$/],
  ['exit 143', 'signal', /^exited 143: a command was killed by SIGTERM$/],
  ['#!/bin/sh\nno-such-program', 'not_found', 'no-such-program: command not found'],
  [
    '#!/bin/bash\nno-such-program',
    'not_found',
    /^probe.sh:2: no-such-program exited 127: [^:]*: command not found[^:]*$/,
  ],
  ["#!/bin/bash\nsh -c 'kill $$'", 'signal', /^probe.sh:2: .* exited 143: a command was killed by SIGTERM$/],
])('%j fails with kind %s', async (run, kind, words) => {
  const { error } = await attempt(run, { files: { plain: 'echo 1', 'data/x': '' } });
  expect(error).toMatchObject(failure(kind, words));
});

describe.each([
  ['#!/bin/sh\r\necho 1\r\n', 'Windows line ends'],
  ['#!/bin/sh -e\r\necho 1\r\n', 'Windows line ends'],
  ['#!/usr/bin/env bash\r\necho 1\r\n', 'Windows line ends'],
  ['#!/no/such/python\n', '/no/such/python, which does not exist'],
  ['#!/usr/bin/env no-such-python\n', 'no-such-python, which is not on the PATH'],
  ['#!/usr/bin/env -S no-such-python -u\n', 'no-such-python, which is not on the PATH'],
  ['#!/usr/bin/env bash -e\n', 'env -S'],
  ['#!/etc/passwd\n', 'may not be run'],
])('the script %j', (script, words) => {
  test('has a bad interpreter, however it is called', async () => {
    const elsewhere = join(scratch({ job: script }), 'job');
    for (const run of [script, './job now', 'true && ./job', [elsewhere]]) {
      // A command further along is known only from what the shell says of it.
      if (run === 'true && ./job' && /env| -e/.test(script)) continue;
      expect((await attempt(run, { files: { job: script } })).error).toMatchObject(failure('bad_interpreter', words));
    }
  });
});

test.each([
  ['#! /bin/sh -e\n', undefined],
  ['#!/usr/bin/env sh\n', undefined],
  ['#!/usr/bin/env -S -u NAME sh -e\n', undefined],
  ['#!/bin/cat -v\r\n', undefined],
  ['echo no interpreter\n', undefined],
  ['', undefined],
  ['\uFEFF#!/bin/sh\n', expect.stringContaining('byte-order mark')],
  [Buffer.from('\uFEFF#!/bin/sh\n', 'utf16le'), expect.stringContaining('UTF-16')],
])('the check of the interpreter in %j', (script, problem) => {
  expect(interpreterProblem(join(scratch({ script }), 'script'))).toEqual(problem);
});

test('a binary whose loader is missing says so', async () => {
  const kit = scratch();
  const binary = readFileSync('/bin/true', 'latin1').replace('/ld-', '/no-');
  writeFileSync(join(kit, 'binary'), binary, 'latin1');
  chmodSync(join(kit, 'binary'), 0o755);
  expect((await attempt(['./binary'], { setting: { kit } })).error).toMatchObject(failure('bad_interpreter', 'loader'));
});

test('a missing dependency is named, and the script does not run', async () => {
  const { error, kit } = await attempt('touch ran', { requires: ['sh', 'no-such-a', './no-such-b'] });
  expect(error).toMatchObject(failure('missing_dependency', 'requires no-such-a, ./no-such-b, which are'));
  expect(existsSync(join(kit, 'ran'))).toBe(false);
});

test('a kit that has gone is named', async () => {
  expect((await attempt('true', { setting: { kit: '/no/kit' } })).error).toMatchObject(failure('not_found', '/no/kit'));
});

test('the tail of stderr starts at a whole line, and cannot drive a terminal', async () => {
  const { error } = await attempt("seq 100000 200000 >&2; printf '\\033[31mred\\007\\n' >&2; exit 1");
  expect(error.stderr).toMatch(/^…\n\d{6}\n[\d\n]*200000\nred\\x07$/);
  expect(error.message).toBe('exited 1: red\\x07');
});
