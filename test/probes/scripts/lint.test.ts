import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, expect, test, vi } from 'vitest';
import { lintScripts } from '../../../src/probes/scripts/lint.ts';
import { findProgram } from '../../../src/system/process/find-program.ts';
import { scratch } from '../../support/scratch.ts';

const lint = (text: string | Buffer) => lintScripts([join(scratch({ 'a b.sh': text }), 'a b.sh')]);
afterEach(() => vi.unstubAllEnvs());

test.each([
  ['a bash syntax error', '#!/bin/bash\necho 1\nfi\n', /^line 3: syntax error/],
  ['bash through env', '#!/usr/bin/env bash\nif true; then\n', /^line 3: syntax error/],
  ['bash through env -S', '#!/usr/bin/env -S bash -e\nfi\n', /^line 2: syntax error/],
  ['an sh syntax error', '#!/bin/sh\n\ndone\n', /^line 3: syntax error/i],
  ['a syntax error without #!', 'done\n', /^line 1: syntax error/i],
  ['Windows line ends', '#!/bin/sh\r\necho 1\r\n', /Windows line ends/],
  ['a byte-order mark', '\uFEFF#!/bin/sh\necho 1\n', /byte-order mark/],
  ['UTF-16', Buffer.from('#!/bin/sh\n', 'utf16le'), /UTF-16/],
  ['a missing interpreter', '#!/opt/none/python9\n', /\/opt\/none\/python9, which does not exist/],
  ['one missing from PATH', '#!/usr/bin/env python9\n', /python9, which is not on the PATH/],
  ['flags that env does not split', '#!/usr/bin/env bash -e\n', /"bash -e" as one name/],
  ['an empty #! line', '#!\n', /names no interpreter/],
])('%s is an error', async (_, text, message) => {
  expect(await lint(text)).toMatchObject([{ severity: 'error', message: expect.stringMatching(message) }]);
});

test.each([
  ['the library', '#!/bin/bash\n. "$PROBE_LIB"\nsample n 1\n'],
  ['extended patterns', '#!/bin/bash\nshopt -s extglob\ncase $1 in @(a|b)) echo 1 ;; esac\n'],
  ['a Latin-1 comment', Buffer.from('#!/bin/sh\n# caf\xe9\necho 1\n', 'latin1')],
  ['another language', `#!${process.execPath}\nconsole.log(1)\n`],
  ['a binary', readFileSync('/bin/sh')],
])('%s passes', async (_, text) => {
  expect(await lint(text)).toEqual([]);
});

test('nothing is run', async () => {
  const mark = join(scratch(), 'ran');
  await lint(`#!/bin/bash\ntouch ${mark}\n`);
  expect(existsSync(mark)).toBe(false);
});

const CARELESS = '#!/bin/bash\ncd /srv\necho 1\n';

test.skipIf(findProgram('shellcheck', process.env.PATH).problem)("ShellCheck's findings are warnings", async () => {
  expect(await lint(CARELESS)).toMatchObject([
    { severity: 'warning', message: expect.stringMatching(/^line 2: .*SC2164/) },
  ]);
});

test('ShellCheck is optional', async () => {
  vi.stubEnv('PATH', scratch());
  expect(await lint(CARELESS)).toEqual([]);
});
