import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import type { RunLimits } from '../../model/config.ts';
import { type ProcessEntry, readEntries, readKernelFile } from '../process/process-table.ts';

/** A transient systemd unit around one run. */
export interface Scope {
  /** With its `.scope` ending. */
  unit: string;
  description: string;
  limits?: RunLimits;
  properties: string[];
}

const ASK_TIMEOUT_MS = 10_000;

let hasOomPolicy: boolean | undefined;

/** False while an image is being built: units can be enabled then, but nothing can be started or reloaded. */
export function systemdIsRunning(): boolean {
  return existsSync('/run/systemd/system');
}

/**
 * The words that put the command after them in the scope. Unlike a transient service, a scope needs no D-Bus daemon,
 * and the command stays our child, with our pipes and its exact exit status.
 */
export function scopeCommand({ unit, description, limits = {}, properties }: Scope): string[] {
  const { memoryBytes, cpuPercent, tasks } = limits;
  const all = [
    ...properties,
    // When the kernel kills one process for its memory, systemd by default sends TERM to the others. The run would then
    // look as if it had been stopped, and could even exit 0. With this, the kernel kills them all.
    ...(scopesHaveOomPolicy() ? ['OOMPolicy=kill'] : []),
    // Otherwise a run at its limit would only start to swap.
    ...(memoryBytes === undefined ? [] : [`MemoryMax=${Math.ceil(memoryBytes)}`, 'MemorySwapMax=0']),
    ...(cpuPercent === undefined ? [] : [`CPUQuota=${Math.ceil(cpuPercent)}%`]),
    ...(tasks === undefined ? [] : [`TasksMax=${tasks}`]),
  ];
  const options = ['--scope', '--quiet', '--collect', '--slice=system.slice', `--unit=${unit}`];
  return ['systemd-run', ...options, `--description=${description}`, ...all.map((each) => `--property=${each}`), '--'];
}

/** An older systemd refuses the property, and sends no TERM. Its version does not tell, as distributions backport it. */
function scopesHaveOomPolicy(): boolean {
  if (hasOomPolicy !== undefined) return hasOomPolicy;
  // Not imported, since an agent that starts no scope need not load it.
  const { spawnSync } = process.getBuiltinModule('node:child_process');
  const { status, stdout } = spawnSync('systemctl', ['show', '--property=OOMPolicy', 'init.scope'], {
    env: { PATH: '/usr/bin:/bin' },
    encoding: 'utf8',
    timeout: ASK_TIMEOUT_MS,
  });
  if (status === 0) hasOomPolicy = stdout.includes('OOMPolicy=');
  return hasOomPolicy ?? false;
}

/** The live processes in the scope's control group and those below it. */
export function scopeProcesses({ unit }: Scope): ProcessEntry[] {
  // In a container, systemd's tree may start below the top.
  const top = /:([^:\n]*)\/init\.scope$/m.exec(readKernelFile('/proc/1/cgroup') ?? '')?.[1] ?? '';
  const group = ['/sys/fs/cgroup', '/sys/fs/cgroup/unified', '/sys/fs/cgroup/systemd']
    .map((tree) => join(tree, top, 'system.slice', unit))
    .find((folder) => existsSync(folder));
  return group === undefined ? [] : readEntries(pidsBelow(group)).filter(({ state }) => state !== 'Z');
}

function pidsBelow(group: string): number[] {
  try {
    const own = (readKernelFile(join(group, 'cgroup.procs')) ?? '').split('\n').filter(Boolean).map(Number);
    const children = readdirSync(group, { withFileTypes: true }).filter((entry) => entry.isDirectory());
    return [...own, ...children.flatMap(({ name }) => pidsBelow(join(group, name)))];
  } catch {
    // systemd removes a group as soon as it is empty.
    return [];
  }
}
