import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, existsSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';
import { expect, onTestFinished } from 'vitest';
import { bundleOptions } from '../../../scripts/bundle.mjs';
import { INSTALL_ROOT } from '../../../src/base/folders.ts';
import { readEntry } from '../../../src/system/process/process-table.ts';

export const isRunning = (pid: number) => (readEntry(pid)?.state ?? 'Z') !== 'Z';

/** The pids that a script has appended to a file, once there are `count` of them. */
export async function pidsIn(file: string, count = 1) {
  const read = () => (existsSync(file) ? readFileSync(file, 'utf8').split('\n').filter(Boolean).map(Number) : []);
  await expect.poll(() => read().length, { timeout: 30_000, interval: 10 }).toBeGreaterThanOrEqual(count);
  return read();
}

/** Builds a program beside dist/. Its source imports from `./src/`. */
export async function buildProgram(source: string, name = 'main') {
  const outdir = mkdtempSync(join(INSTALL_ROOT, '.build-'));
  chmodSync(outdir, 0o755);
  onTestFinished(() => rmSync(outdir, { recursive: true, force: true }));
  const stdin = { contents: source, resolveDir: INSTALL_ROOT, loader: 'ts' };
  await build({ ...bundleOptions, stdin, outdir, entryNames: name });
  return join(outdir, `${name}.js`);
}

/** A process that stands for an agent. `body` has `attempt(run, setting)`, which prints how the attempt ended. */
export async function startAgent(body: string, wrapper: string[] = []) {
  const file = await buildProgram(`
    import * as fs from 'node:fs';
    import { runScript } from './src/probes/scripts/run-script.ts';
    async function attempt(run, setting) {
      const program = { kind: 'command', run, format: 'auto', env: {}, requires: [], maxOutputBytes: 1e6, maxSamples: 9 };
      console.log(JSON.stringify(await runScript(program, {
        probe: 'P', host: 'h', runId: 'r', attempt: 1, time: 0, kit: '/', timeoutMs: 1000, killAfterMs: 100,
        signal: new AbortController().signal, onLog() {}, ...setting,
      })));
    }
    ${body}`);
  const [command, ...args] = [...wrapper, process.execPath, file];
  const child = spawn(command, args, { stdio: ['pipe', 'pipe', 'inherit'] });
  onTestFinished(() => void child.kill('SIGKILL'));
  let output = '';
  child.stdout.on('data', (data) => {
    output += data;
  });
  const attempts = once(child, 'close').then(() =>
    output
      .split('\n')
      .filter(Boolean)
      .map((line) => JSON.parse(line)),
  );
  return { child, attempts };
}
