import { suggestion } from '../../base/text/suggestion.ts';
import type { Probe } from '../../model/config.ts';
import type { Result } from '../../model/result.ts';

/** A line for each sample that a condition names and a script did not report: a mistyped one would never fire. */
export function unusedConditions({ source, warn, crit }: Probe, { outcome, samples = [] }: Result): string[] {
  // A built-in's conditions are checked with the kit, and some of its samples come and go.
  if (source.kind === 'builtin' || outcome !== 'success') return [];
  const reported = [...new Set(samples.map(({ name }) => name))];
  return [...new Set([...warn, ...crit].map(({ sample }) => sample))]
    .filter((name) => !reported.includes(name))
    .map((name) => `a condition names "${name}", which this run did not report${suggestion(name, reported) ?? ''}`);
}
