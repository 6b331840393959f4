import { type SpawnSyncOptions, spawnSync } from 'node:child_process';
import { EXIT, errorCode, UserError } from '../../base/errors.ts';

/** Runs a program to its end. If it fails, the error includes its stderr. */
export function mustRun(program: string, args: string[], options: SpawnSyncOptions = {}): void {
  const { error, status, signal, stderr } = spawnSync(program, args, { ...options, encoding: 'utf8' });
  if (errorCode(error) === 'ENOENT') {
    const advice = 'on a host without systemd, have its own init run "probe-agent run"';
    throw new UserError(`${program} was not found; ${advice}`, EXIT.unavailable);
  }
  if (status === 0) return;
  const cause = error?.message ?? (stderr.trim() || (signal ?? `exit status ${status}`));
  throw new UserError(`"${[program, ...args].join(' ')}" failed: ${cause}`);
}

export function systemctl(...args: string[]): void {
  mustRun('systemctl', args);
}

/** A unit that is starting, or waiting for its restart, counts too. */
export function isActive(unit: string): boolean {
  const { stdout } = spawnSync('systemctl', ['is-active', unit], { encoding: 'utf8' });
  return /^(active|activating|reloading)$/m.test(stdout);
}
