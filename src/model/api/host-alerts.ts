import type { ProblemKind } from './types.ts';

const BY_KIND: Partial<Record<ProblemKind, string>> = {
  silent: 'HOST_SILENT',
  skew: 'HOST_CLOCK',
  agent: 'HOST_AGENT',
};

/** The probe names of alerts about a host itself, by which a channel's filters and a silence can match them. */
export const HOST_ALERTS: readonly string[] = Object.values(BY_KIND);

export function probeOf({ probe, kind }: { probe?: string; kind: ProblemKind }): string {
  return probe ?? BY_KIND[kind] ?? kind;
}
