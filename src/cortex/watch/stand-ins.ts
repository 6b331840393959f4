import type { ProblemKind } from '../../model/api/types.ts';
import type { Symptom } from './assess.ts';

const BY_KIND: Partial<Record<ProblemKind, string>> = {
  silent: 'HOST_SILENT',
  skew: 'HOST_CLOCK',
  agent: 'HOST_AGENT',
};

/** The probes that a host's own problems pass for, so that a channel's filters and a silence can pick them. */
export const STAND_INS: readonly string[] = Object.values(BY_KIND);

export function probeOf({ probe, kind }: Symptom): string {
  return probe ?? BY_KIND[kind] ?? kind;
}
