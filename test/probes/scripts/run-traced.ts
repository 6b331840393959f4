import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect } from 'vitest';
import type { Program } from '../../../src/model/config.ts';
import { readSideChannel, sideChannelEnvironment } from '../../../src/probes/scripts/side-channel.ts';
import { runProcess } from '../../../src/system/process/process.ts';
import { type Files, scratch } from '../../support/scratch.ts';

const FD = 97;
/** The bash under test. scripts/test-old-bash.sh names an older one. */
export const BASH = process.env.TEST_BASH || '/bin/bash';
/** Bash 4.4 and 5.0 give the right line or none. */
export const IS_REDUCED = /version (4\.|5\.0)/.test(execFileSync(BASH, ['--version'], { encoding: 'utf8' }));
const withBash = (text) => (typeof text === 'string' ? text.replace(/^#!\/bin\/bash/, `#!${BASH}`) : text);

interface Options {
  diagnose?: boolean;
  run?: string | string[];
  /** Ends the script, as a timeout does, once it has made the file `ready`. */
  stop?: boolean;
}

/** A folder with `x.sh`, whose body starts on line 2. */
export const bashScript = (body: string, files: Files = {}) =>
  scratch(
    Object.fromEntries(
      Object.entries({ 'x.sh': body.startsWith('#!') ? body : `#!/bin/bash\n${body}\n`, ...files }).map(
        ([name, text]) => [name, withBash(text)],
      ),
    ),
  );

/** Runs `x.sh` with a side channel, and reads that. */
export async function watched(dir: string, { diagnose = true, run = [join(dir, 'x.sh')], stop }: Options = {}) {
  const program = { run, diagnose, env: {} } as Program;
  const timeout = new AbortController();
  const running = runProcess({
    argv: typeof run === 'string' ? ['/bin/sh', '-c', run] : run,
    env: { PATH: `${dirname(BASH)}:/usr/bin:/bin`, TMPDIR: dir, ...sideChannelEnvironment(program, FD) },
    cwd: dir,
    sideChannel: FD,
    signal: timeout.signal,
    killAfterMs: 20_000,
    maxOutputBytes: 1 << 20,
  });
  if (stop)
    await expect
      .poll(() => existsSync(join(dir, 'ready')), { timeout: 30_000 })
      .toBe(true)
      .finally(() => timeout.abort());
  const end = await running;
  const exitCode = end.ending.kind === 'exited' ? end.ending.code : undefined;
  const seen = { ending: end.ending, stdout: end.stdout.toString(), stderr: end.stderr.toString() };
  return {
    seen,
    exitCode,
    bytes: end.sideChannel,
    ...readSideChannel(end.sideChannel, { exitCode, stderr: seen.stderr, cut: false }),
  };
}
