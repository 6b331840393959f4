import { statSync } from 'node:fs';
import type { Assignment } from '../model/assignments.ts';
import { throwIfHung } from '../system/host/hung-paths.ts';

/**
 * Equal for as long as an assignment is unchanged. An edit to a script changes it, as an edit to its YAML does.
 * A change to the probe's other hosts does not.
 */
export function identify({ probe, remote }: Assignment): string {
  const { source } = probe;
  if (source.kind !== 'command' && source.kind !== 'script') return JSON.stringify(probe);
  const ssh = source.ssh && { ...source.ssh, hosts: [remote], parallel: undefined };
  const edit = source.kind === 'script' ? revision(source.run[0] ?? '') : '';
  return JSON.stringify([{ ...probe, source: { ...source, ssh } }, edit]);
}

function revision(path: string): string {
  try {
    throwIfHung(path);
    const { size, mtimeMs } = statSync(path);
    return `${size}:${mtimeMs}`;
  } catch {
    return 'gone';
  }
}
