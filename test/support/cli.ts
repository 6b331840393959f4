import { execFile } from 'node:child_process';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { releasedProgram } from './released.ts';
import { type Files, scratch, writeFiles } from './scratch.ts';

const BUILT = fileURLToPath(new URL('../../dist/probe-agent.js', import.meta.url));
const { TEST_PROGRAM } = process.env;

/** The program under test. TEST_PROGRAM names another: `released`, or the path of a probe-agent.js. */
export const PROGRAM = TEST_PROGRAM === 'released' ? releasedProgram() : resolve(TEST_PROGRAM || BUILT);

export const jsonLines = (text: string) =>
  text
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line));

/** Runs the built program to its end. */
export function probeAgent(args: string[], env: NodeJS.ProcessEnv = {}) {
  return new Promise<{ code: unknown; stdout: string; stderr: string }>((done) => {
    const options = { env: { ...process.env, ...env }, maxBuffer: 1 << 28 };
    execFile(process.execPath, [PROGRAM, ...args], options, (error, stdout, stderr) =>
      done({ code: error ? (error.code ?? error.signal) : 0, stdout, stderr }),
    );
  });
}

/** A kit with these files, with state and log folders of its own, and the means to run commands on them. */
export function site(files: Files = {}) {
  const dir = scratch();
  const [kit, state, logs] = ['kit', 'state', 'logs'].map((name) => join(dir, name));
  const write = (more: Files) => writeFiles(kit, more);
  write({ 'default.yaml': '', ...files });
  const flags = ['--config', kit, '--state', state, '--logs', logs];
  const run = (...args: string[]) => probeAgent([...args, ...flags]);
  const json = async (...args: string[]) => jsonLines((await run(...args, '--json')).stdout);
  return { dir, kit, state, logs, flags, write, run, json };
}
