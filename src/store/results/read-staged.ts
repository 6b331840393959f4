import type { PackedResults, Span } from './read.ts';
import type { StagedResult } from './write-own.ts';

/** Adds to what the database has of a probe in a span its results that are not in the database yet. */
export function withStaged(
  packed: PackedResults,
  staged: readonly StagedResult[],
  wanted: { host: string; probe: string },
  { since = -Infinity, until = Infinity }: Span,
): PackedResults {
  for (const { host, probe, time, json } of staged) {
    if (host !== wanted.host || probe !== wanted.probe || time < since || time > until) continue;
    packed.entries.push({ seq: Number.MAX_SAFE_INTEGER, time, json });
  }
  return packed;
}
