import { printable, shorten } from '../../base/text/printable.ts';
import type { Reading, Unread } from '../../model/attempt.ts';
import type { Condition, Probe } from '../../model/config.ts';
import type { Finding, Series } from '../../model/result.ts';
import { covers } from './debounce.ts';

/** What a run that worked still failed to show. */
export interface Gaps {
  /** False if a series may be missing only because the output was cut or could not be read. */
  isComplete: boolean | ((series: Series) => boolean);
  /** Says which thresholds could not be checked, and why. */
  finding?: Finding;
}

const NAMES_IN_MESSAGE = 5;
const NAME_CHARACTER = /[\p{L}\p{N}_]/u;

/** Finds the thresholds that a script's output gave no way to check. */
export function findGaps({ source, warn, crit }: Pick<Probe, 'source' | 'warn' | 'crit'>, reading: Reading): Gaps {
  if (source.kind === 'builtin') return builtinGaps(reading.unread ? [...crit, ...warn] : [], reading);
  const { samples = [], unread = [], truncated } = reading;
  const conditions = [...crit, ...warn];
  const isWhole = !truncated && !unread.some(({ isLine }) => isLine);
  if (conditions.length === 0) {
    // Under `auto`, a local check that prints only an error reads as text. That does not show that its services have gone.
    const listsServices = isWhole && (samples.length > 0 || reading.hasOwnStatus === true);
    return { isComplete: ({ labels }) => (labels?.service === undefined ? !truncated : listsServices) };
  }

  const names = [...new Set(conditions.map(({ sample }) => sample))];
  const reported = new Set(samples.map(({ name }) => name));
  // A name that has a sample without labels has no other series to miss.
  const single = new Set(samples.filter(({ labels }) => labels === undefined).map(({ name }) => name));
  const open = names.filter((name) => !single.has(name));
  if (truncated && open.length > 0) return unchecked(open, 'the output passed max_output or max_samples, and was cut');

  let isComplete = isWhole;
  for (const name of open) {
    const parts = unread.filter((part) => mentions(part, name) || (!reported.has(name) && isParentOf(part, name)));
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

/** Some samples of a built-in come and go, so only what it says that it missed counts. */
function builtinGaps(conditions: Condition[], reading: Reading): Gaps {
  const { samples = [], unread = [], unmeasured, checked = [], truncated } = reading;
  for (const { sample, operator } of conditions) {
    // A sum that may be too low cannot hide that it is below a limit.
    const isLowerLimitOnSum = operator.startsWith('<') && samples.some(({ name }) => name === sample);
    const part = isLowerLimitOnSum ? undefined : unread.find((each) => mentions(each, sample));
    if (part !== undefined) return unchecked([sample], part.reason);
  }
  if (truncated || unmeasured === undefined) return { isComplete: !truncated };
  return {
    isComplete: (series) =>
      checked.includes(series.name ?? '') || !unmeasured.some((labels) => covers({ labels }, series)),
  };
}

function unchecked(names: string[], reason: string): Gaps {
  const listed = printable(shorten(names.slice(0, NAMES_IN_MESSAGE).join(', '), 200));
  return { isComplete: false, finding: { status: 'unknown', message: `cannot check ${listed}: ${reason}` } };
}

/** JSON's `"db": null` stands where `db_lag` would be. */
function isParentOf({ text }: Unread, name: string): boolean {
  return text !== '' && name.startsWith(`${text}_`);
}

/** Whether the name stands in the text as a whole word. */
function mentions({ text }: Unread, name: string): boolean {
  for (let at = text.indexOf(name); at >= 0; at = text.indexOf(name, at + 1)) {
    if (!NAME_CHARACTER.test(`${text[at - 1] ?? ''}${text[at + name.length] ?? ''}`)) return true;
  }
  return false;
}
