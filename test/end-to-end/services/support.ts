import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, vi } from 'vitest';
import { attempt } from '../../probes/builtins/servers.ts';
import { site } from '../../support/cli.ts';

export const run = (program: string, ...args: string[]) =>
  execFileSync(program, args, { encoding: 'utf8', stdio: 'pipe' }).trim();

/** A folder for the servers of one test file, and a way to start them. Both go after the file's tests. */
export function serverFolder() {
  const dir = mkdtempSync(join(tmpdir(), 'probe-agent-servers-'));
  const stops = [];
  afterAll(async () => {
    for (const stop of stops) await stop();
    // Podman's clean-up processes may still be writing there.
    await vi.waitFor(() => rmSync(dir, { recursive: true, force: true }), { timeout: 30_000, interval: 500 });
  });
  const start = async (argv: string[], isReady: () => unknown) => {
    const child = spawn(argv[0], argv.slice(1), { cwd: dir, stdio: 'ignore' });
    const exited = once(child, 'exit');
    const stop = async () => {
      child.kill();
      const timer = setTimeout(() => child.kill('SIGKILL'), 30_000);
      await exited;
      clearTimeout(timer);
    };
    stops.push(stop);
    await vi.waitFor(isReady, { timeout: 60_000, interval: 200 });
    return { pid: child.pid, stop };
  };
  return { dir, start };
}

/** An attempt while the server's process is frozen. */
export async function whileFrozen(pid: number, type: string, settings: object) {
  process.kill(pid, 'SIGSTOP');
  try {
    return await attempt(type, settings, AbortSignal.timeout(500));
  } finally {
    process.kill(pid, 'SIGCONT');
  }
}

export { findings } from '../../probes/builtins/services/support.ts';

/** The results of the built program's `once`, for a kit with these probes. */
export const onceWith = (probes: object) => site({ 'default.yaml': JSON.stringify({ probes }) }).json('once');
