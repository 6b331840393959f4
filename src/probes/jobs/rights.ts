import { SERVICE_FOLDERS } from '../../base/folders.ts';
import type { Probe } from '../../model/config.ts';
import { fileNameOf } from '../../model/run-units.ts';
import { type Scope, systemdIsRunning } from '../../system/systemd/scope.ts';

/** Why this process cannot give the probe its `user:` or `limits:` by itself. Undefined if it can, or it has neither. */
export function whyNotHere({ user, limits }: Probe, kit: string): string | undefined {
  const isRoot = process.getuid?.() === 0;
  if (!systemdIsRunning()) {
    if (limits !== undefined) return '"limits" needs systemd, which is not running here';
    return user === undefined || isRoot ? undefined : '"user" needs systemd, or an agent that runs as root';
  }
  if (isRoot || (user ?? limits) === undefined) return undefined;
  const key = user === undefined ? '"limits"' : '"user"';
  if (kit !== SERVICE_FOLDERS.kit)
    return `${key} needs root, or the installed service with its kit in ${SERVICE_FOLDERS.kit}`;
  const socket = `probe-agent-${user === undefined ? 'sandbox' : 'user'}.socket`;
  return `${key} needs the root helper, which answers only the service's user; use sudo, and see "systemctl status ${socket}"`;
}

export function scopeOf({ name, limits }: Probe, runId: string, attempt: number, properties: string[]): Scope {
  const unit = `probe-agent-run-${fileNameOf(name)}-${runId}-${attempt}.scope`;
  return { unit, description: `probe-agent: a run of ${name}`, limits, properties };
}
