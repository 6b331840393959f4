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
    // Otherwise a run at its limit would only start to swap.
    ...(memoryBytes === undefined ? [] : [`MemoryMax=${Math.ceil(memoryBytes)}`, 'MemorySwapMax=0']),
    ...(cpuPercent === undefined ? [] : [`CPUQuota=${Math.ceil(cpuPercent)}%`]),
    ...(tasks === undefined ? [] : [`TasksMax=${tasks}`]),
  ];
  const options = ['--scope', '--quiet', '--collect', '--slice=system.slice', `--unit=${unit}`];
  return ['systemd-run', ...options, `--description=${description}`, ...all.map((each) => `--property=${each}`), '--'];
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
