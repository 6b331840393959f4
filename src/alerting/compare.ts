import { shorten } from '../base/text/printable.ts';
import { type Finding, type Result, type Status, seriesKey } from '../model/result.ts';
import type { Change } from './notification.ts';

const MAX_MESSAGE_LENGTH = 1000;

/** A series that a channel believes is not `ok`. */
export interface Problem extends Finding {
  since: string;
}

export interface Comparison {
  problems: Problem[];
  changes: Change[];
}

/** An interrupted run and an overlap measured nothing, and list no findings. */
export function isVerdict({ outcome, attempts }: Result): boolean {
  return outcome !== 'interrupted' && !(outcome === 'skipped' && attempts === 0);
}

/** What a result has to tell a channel. `wants` only picks new problems: one that was told is followed to its end. */
export function compare(told: readonly Problem[], result: Result, wants: (status: Status) => boolean): Comparison {
  const { host, probe, time } = result;
  const known = new Map(told.map((problem) => [seriesKey(problem), problem]));
  const comparison: Comparison = { problems: [], changes: [] };
  for (const finding of result.findings ?? []) {
    const key = seriesKey(finding);
    const before = known.get(key);
    known.delete(key);
    if (before?.status === finding.status) comparison.problems.push(before);
    else if (before !== undefined || wants(finding.status)) {
      const problem = { ...finding, message: shorten(finding.message, MAX_MESSAGE_LENGTH), since: time };
      comparison.problems.push(problem);
      comparison.changes.push({ host, probe, ...problem, previous: before?.status ?? 'ok' });
    }
  }
  for (const problem of known.values()) {
    comparison.changes.push({ host, probe, ...problem, status: 'ok', previous: problem.status });
  }
  return comparison;
}

/** Problems that last, each with the message that the latest findings have for it. */
export function restate(host: string, probe: string, told: readonly Problem[], findings: Finding[] = []): Change[] {
  const messages = new Map(findings.map((finding) => [seriesKey(finding), finding.message]));
  return told.map((problem) => {
    const message = shorten(messages.get(seriesKey(problem)) ?? problem.message, MAX_MESSAGE_LENGTH);
    return { host, probe, ...problem, message, previous: problem.status };
  });
}
