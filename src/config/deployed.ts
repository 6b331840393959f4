import { readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { yamlStem } from '../base/files/folder.ts';
import { isLeftover } from './scripts.ts';

/** In a deployed kit: its checksums, and which deploy it came from. */
export const RECORD_FILE = '.deployed.json';
const MAX_SOURCE_LENGTH = 1000;

/** The checksums of what a deploy has put into a kit, by path. Undefined for a kit that was not deployed. */
export function deployedFiles(kit: string): Map<string, unknown> | undefined {
  try {
    return new Map([...JSON.parse(readFileSync(join(kit, RECORD_FILE), 'utf8')).checksums]);
  } catch {
    return undefined;
  }
}

/** When a kit was deployed, and from where. Undefined for a kit that was not deployed. */
export function deployedRelease(kit: string): { time: number; source: string } | undefined {
  try {
    const { release } = JSON.parse(readFileSync(join(kit, RECORD_FILE), 'utf8'));
    const time = Date.parse(release.time);
    return Number.isNaN(time) ? undefined : { time, source: String(release.source).slice(-MAX_SOURCE_LENGTH) };
  } catch {
    return undefined;
  }
}

/** Whether a file would change what the agent does by merely being there. Such a file is never the host's own. */
export function isLoaded(path: string, mayRun: boolean): boolean {
  const [top = '', name = ''] = path.split('/');
  if (top === 'probes') return mayRun && !isLeftover(basename(path));
  if (top === 'hosts' || top === 'groups') return yamlStem(name) !== undefined;
  return ['default', 'fleet'].includes(yamlStem(top) ?? '');
}
