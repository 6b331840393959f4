import { printable } from '../base/text/printable.ts';
import { counted, formatDuration, formatValue } from '../base/text/quantity.ts';
import { hasColour, paint, STATUS_COLOURS } from '../model/colour.ts';
import { type Result, type Status, seriesKey, worst } from '../model/result.ts';
import { summarise } from '../probes/runner/summary.ts';
import { printJson, printLine } from './output.ts';

const NAGIOS_EXIT: Record<Status, number> = { ok: 0, warn: 1, crit: 2, unknown: 3 };
const SAMPLES_SHOWN = 60;

/** What a Nagios plugin would exit with for the worst of these. A run that did not work is `unknown`, or what `on_failure` says. */
export function nagiosExit(results: readonly Result[]): number {
  const statusOf = ({ outcome, status, job }: Result): Status => {
    if (outcome !== 'failure' && outcome !== 'interrupted') return status;
    return status === 'ok' || (outcome === 'interrupted' && !job) ? 'unknown' : status;
  };
  return NAGIOS_EXIT[results.map(statusOf).reduce(worst, 'ok')];
}

/** Prints a result for a person: a headline, then its samples and whatever went wrong. `title` may add its host. */
export function showResult(result: Result, json: boolean | undefined, title: string): void {
  if (json) {
    printJson(result);
    return;
  }
  const { outcome, status, attempts, duration_ms } = result;
  const label = outcome === 'success' ? status : outcome;
  const colour = outcome === 'failure' ? 'red' : outcome === 'success' ? STATUS_COLOURS[status] : 'dim';
  const timing = `${attempts > 1 ? `${counted(attempts, 'attempt')}, ` : ''}${formatDuration(duration_ms)}`;
  const head = hasColour(process.stdout)
    ? `${paint(title, 'bold')} ${paint(label, colour)} ${paint(`(${timing})`, 'dim')}`
    : `${title} ${label} (${timing})`;
  printLine([head, ...details(result).map((line) => `  ${printable(line)}`)].join('\n'));
}

function details({ message, samples = [], steps = [], warnings = [], error }: Result): string[] {
  const shown = samples.slice(0, SAMPLES_SHOWN);
  const width = Math.max(0, ...shown.map((sample) => seriesKey(sample).length));
  return [
    ...(message === summarise(samples) ? [] : message.split('\n')),
    ...shown.map((sample) => `${seriesKey(sample).padEnd(width)}  ${formatValue(sample.value, sample.unit)}`),
    ...(samples.length > shown.length ? [`and ${samples.length - shown.length} more samples; --json has all`] : []),
    ...steps.map(({ name, status }) => `step ${name}: ${status}`),
    ...warnings.map((warning) => `warning: ${warning.message}`),
    ...(error?.stack ?? []).map((frame) => `at ${frame.function} (${frame.file}:${frame.line})`),
    ...(error?.stderr?.trimEnd().split('\n') ?? []).map((line) => `stderr: ${line}`),
  ];
}
