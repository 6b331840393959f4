import { LOG_LEVELS, type LogLevel } from '../../model/config.ts';
import { type Finding, type Sample, STATUSES, type Step, severity } from '../../model/result.ts';
import { parseDecimal } from '../formats/value.ts';
import { wholeNumber } from './side-channel-records.ts';

/** What a script said through the calls of lib/probe.sh. */
export interface LibraryReport {
  steps: Step[];
  samples: Sample[];
  status?: Finding;
  logs: { level: LogLevel; message: string }[];
}

const MAX_STEPS = 100;
const MAX_LOGS = 100;

/** Adds one record to the report. A record that makes no sense is dropped. */
export function addLibraryRecord(report: LibraryReport, [kind, first = '', second = '', ...rest]: string[]): void {
  if (kind === 'sample') {
    const sample = readSample(first, second, rest);
    if (sample) report.samples.push(sample);
  } else if (kind === 'step' && report.steps.length < MAX_STEPS) {
    const code = wholeNumber(rest[0]);
    report.steps.push({ name: first, status: second === 'OK' ? 'OK' : 'FAILED', ...(code ? { exit_code: code } : {}) });
  } else if (kind === 'status') {
    const status = STATUSES.find((known) => known === first);
    const worse = status && (!report.status || severity(status) > severity(report.status.status));
    if (worse) report.status = { status, message: second };
  } else if (kind === 'log' && report.logs.length < MAX_LOGS) {
    const level = LOG_LEVELS.find((known) => known === first);
    if (level) report.logs.push({ level, message: second });
  }
}

function readSample(name: string, text: string, [unit, ...pairs]: string[]): Sample | undefined {
  const value = parseDecimal(text);
  if (name === '' || value === undefined) return undefined;
  const labels = pairs.flatMap((pair): [string, string][] => {
    const split = pair.indexOf('=');
    return split > 0 ? [[pair.slice(0, split), pair.slice(split + 1)]] : [];
  });
  return { name, value, ...(unit && { unit }), ...(labels.length > 0 && { labels: Object.fromEntries(labels) }) };
}
