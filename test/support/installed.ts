import { execFile, type SpawnOptions, spawn } from 'node:child_process';
import { once } from 'node:events';
import { promisify } from 'node:util';
import { expect, onTestFinished, vi } from 'vitest';
import { jsonLines } from './cli.ts';

/** Runs a program that must succeed, and gives its output. */
export async function output(program: string, args: string[], options: SpawnOptions = {}) {
  const { stdout } = await promisify(execFile)(program, args, { ...options, maxBuffer: 1 << 28 }).catch((error) => {
    throw new Error(`${error.message}\n${error.stdout}`);
  });
  return stdout.toString().trim();
}

/** Has an installed command do `once` and `run` on its own kit, and gives the stored results of UPTIME. */
export async function doMainJob(command: string, given: SpawnOptions) {
  // The shipped kit must not pick up what this machine runs.
  const options = { ...given, env: { ...(given.env ?? process.env), PROBE_AGENT_DISCOVER: 'off' } };
  const json = async (...args: string[]) => jsonLines(await output(command, [...args, '--json'], options));
  expect(await json('once', 'UPTIME')).toMatchObject([{ outcome: 'success', samples: [{ name: 'seconds' }] }]);

  const daemon = spawn(command, ['run', '--log-format', 'json'], { ...options, stdio: ['ignore', 'pipe', 'inherit'] });
  onTestFinished(() => void daemon.kill('SIGKILL'));
  let log = '';
  daemon.stdout.on('data', (text) => {
    log += text;
  });
  await vi.waitFor(() => expect(log).toMatch(/"probe":"UPTIME"/), { timeout: 60_000 });
  expect(await json('health')).toMatchObject([{ pid: daemon.pid }]);
  daemon.kill();
  expect(await once(daemon, 'exit')).toEqual([0, null]);
  const stored = await json('history', 'UPTIME');
  expect(stored.at(-1)).toMatchObject({ outcome: 'success' });
  return stored;
}
