import { printable, shorten } from '../../base/text/printable.ts';
import type { Reading, Unread } from '../../model/attempt.ts';
import type { Probe } from '../../model/config.ts';
import type { Finding } from '../../model/result.ts';

/** What a run that worked still failed to show. */
export interface Gaps {
  /** False if a series may be missing only because the output was cut or could not be read. */
  isComplete: boolean;
  /** Says which thresholds could not be checked, and why. */
  finding?: Finding;
}

const NAMES_IN_MESSAGE = 5;
const NAME_CHARACTER = /[\p{L}\p{N}_]/u;

/** Finds the thresholds that a script's output gave no way to check. */
export function findGaps({ source, warn, crit }: Pick<Probe, 'source' | 'warn' | 'crit'>, reading: Reading): Gaps {
  const { samples = [], unread = [], truncated } = reading;
  if (warn.length + crit.length === 0) return { isComplete: !truncated };
  // Some samples of a built-in come and go. What it could not read may be missing from any of its sums.
  if (source.kind === 'builtin' && unread[0] === undefined) return { isComplete: !truncated };
  const names = [...new Set([...crit, ...warn].map(({ sample }) => sample))];
  if (source.kind === 'builtin' && unread[0] !== undefined) return unchecked(names, unread[0].reason);

  const reported = new Set(samples.map(({ name }) => name));
  // A name that has a sample without labels has no other series to miss.
  const single = new Set(samples.filter(({ labels }) => labels === undefined).map(({ name }) => name));
  const open = names.filter((name) => !single.has(name));
  if (truncated && open.length > 0) return unchecked(open, 'the output passed max_output or max_samples, and was cut');

  let isComplete = !truncated;
  for (const name of open) {
    const parts = unread.filter((part) => mentions(part, name));
    const part = parts.find(({ isAllowed }) => !isAllowed || !reported.has(name));
    if (part !== undefined) return unchecked([name], part.reason);
    if (parts.length > 0) isComplete = false;
  }
  if (names.some((name) => reported.has(name))) return { isComplete };

  const unreadable = unread.find(({ isAllowed }) => !isAllowed);
  if (unreadable !== undefined) return unchecked(names, unreadable.reason);
  if (samples.length > 0 || reading.hasOwnStatus || reading.prometheus) return { isComplete };
  return unchecked(
    names,
    reading.message ? 'the output has no sample that could be read' : 'the output has no samples',
  );
}

function unchecked(names: string[], reason: string): Gaps {
  const listed = printable(shorten(names.slice(0, NAMES_IN_MESSAGE).join(', '), 200));
  return { isComplete: false, finding: { status: 'unknown', message: `cannot check ${listed}: ${reason}` } };
}

/** Whether the name stands in the text as a whole word. */
function mentions({ text }: Unread, name: string): boolean {
  for (let at = text.indexOf(name); at >= 0; at = text.indexOf(name, at + 1)) {
    if (!NAME_CHARACTER.test(`${text[at - 1] ?? ''}${text[at + name.length] ?? ''}`)) return true;
  }
  return false;
}
