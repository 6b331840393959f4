import { resolve } from 'node:path';
import { tryStat } from '../base/files/try-stat.ts';
import { shortHash } from '../base/text/hash.ts';
import type { Probe } from '../model/config.ts';
import { fileDigest } from './kit-id.ts';

/**
 * By enabled probe, a digest of its settings and of the kit's files that its command names. The timeline compares two
 * of these to name the probes that changed.
 */
export function probeDigests(kit: string, probes: readonly Probe[]): Record<string, string> {
  const digestOf = ({ source, ...settings }: Probe): string => {
    const run = 'run' in source ? source.run : [];
    const paths = (typeof run === 'string' ? run.split(/[\s"';|&]+/) : run).map((word) => resolve(kit, word));
    const isOwn = (path: string): boolean => source.kind === 'script' || path.startsWith(`${resolve(kit)}/`);
    // A file that the command writes is no part of the probe.
    const isProgram = (path: string, index: number): boolean =>
      index < 2 && isOwn(path) && tryStat(path)?.isFile() === true;
    return shortHash(JSON.stringify([settings, source, paths.filter(isProgram).map(fileDigest)]));
  };
  return Object.fromEntries(probes.filter(({ enabled }) => enabled).map((probe) => [probe.name, digestOf(probe)]));
}
