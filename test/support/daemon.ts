import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { expect, onTestFinished } from 'vitest';
import { jsonLines, PROGRAM } from './cli.ts';

export const PATIENTLY = { timeout: 40_000, interval: 50 };

export interface Place {
  flags: string[];
  /** A command that ends by becoming the daemon, such as `prlimit --nofile=64`. */
  through?: string[];
  program?: string;
  command?: 'run' | 'cortex';
  cwd?: string;
}

/** Starts the real daemon on a site's folders, without waiting for it. It is stopped when the test ends. */
export function spawnDaemon(place: Place, env: NodeJS.ProcessEnv = {}) {
  const { flags, through = [], program = PROGRAM, command = 'run', cwd } = place;
  const [file, ...args] = [...through, process.execPath, program, command, '--log-format', 'json', ...flags];
  const child = spawn(file, args, { env: { ...process.env, ...env }, cwd });
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr'] as const) {
    child[name].setEncoding('utf8').on('data', (text) => {
      output[name] += text;
    });
  }
  const exited = once(child, 'close').then(([code, signal]) => code ?? signal);
  const stop = (signal: NodeJS.Signals = 'SIGTERM') => {
    child.kill('SIGCONT');
    child.kill(signal);
    return exited;
  };
  onTestFinished(async () => void (await stop()));

  /** The log records so far that have these fields. */
  const records = (fields: Record<string, unknown> = {}) =>
    jsonLines(output.stdout.slice(0, output.stdout.lastIndexOf('\n') + 1)).filter((record) =>
      Object.entries(fields).every(([key, value]) => record[key] === value),
    );
  /** Waits for the `count`th record with these fields. */
  const record = async (fields: Record<string, unknown>, count = 1) => {
    await expect
      .poll(() => (records(fields).length >= count ? 'seen' : output.stdout.slice(-3000) + output.stderr), PATIENTLY)
      .toBe('seen');
    return records(fields)[count - 1];
  };
  return { child, output, exited, stop, records, record };
}

/** As `spawnDaemon`, and waits until it has started. */
export async function startDaemon(place: Place, env: NodeJS.ProcessEnv = {}) {
  const daemon = spawnDaemon(place, env);
  await daemon.record({ event: 'agent_started' });
  return daemon;
}

/** The lines of a file that a probe appends to; none before it exists. */
export function linesOf(path: string) {
  try {
    return readFileSync(path, 'utf8').split('\n').filter(Boolean);
  } catch {
    return [];
  }
}

/** With a limit of 0, each write of the process to a file fails, as on a full disk. */
export function limitFileSize(pid: number, bytes: string) {
  execFileSync('prlimit', ['--pid', String(pid), `--fsize=${bytes}:`]);
}
