import { DAY, formatValue } from '../../base/text/quantity.ts';
import { NAME_RULE, probeName } from '../../model/probe-name.ts';
import { type Labels, type Outcome, type Sample, STATUSES } from '../../model/result.ts';
import { shortName } from '../../model/ssh-address.ts';
import { quote } from '../../probes/formats/collector.ts';
import { parseValue } from '../../probes/formats/value.ts';
import type { Measurement } from '../../store/results/write-imported.ts';
import type { Fields } from './import-file.ts';
import { parseWrittenTime } from './import-time.ts';

const OUTCOMES: readonly Outcome[] = ['success', 'failure', 'skipped', 'interrupted'];
const MAX_CELL = 65_536;

export interface ImportContext {
  now: number;
  timezone?: string;
  /** Names that stay whole though they have dots, since `hostname:` may give such a name. */
  knownHosts: ReadonlySet<string>;
}

/** The measurement on a line, or what is wrong with it. */
export function parseFields(fields: Fields, { now, timezone, knownHosts }: ImportContext): Measurement | string {
  if (Object.values(fields).some((cell) => typeof cell === 'string' && cell.length > MAX_CELL)) {
    return `a cell is longer than ${MAX_CELL} characters`;
  }
  const cell = (column: 'time' | 'host' | 'probe' | 'outcome' | 'status'): string => fields[column]?.trim() ?? '';
  const time = parseWrittenTime(cell('time'), timezone);
  if (time === undefined)
    return `${quote(cell('time'))} is not a time; write the year first, as in 2026-03-29T14:30:00Z, or epoch seconds`;
  if (time < 0 || time > now + DAY) return `${quote(cell('time'))} is ${time < 0 ? 'before 1970' : 'in the future'}`;

  const fullHost = cell('host').normalize().toLowerCase();
  if (!/^[\p{L}\p{N}_][\p{L}\p{N}_.:-]{0,252}$/u.test(fullHost) && !knownHosts.has(fullHost)) {
    return `${quote(cell('host'))} is not a host name`;
  }
  const host = knownHosts.has(fullHost) ? fullHost : shortName(fullHost);
  const probe = probeName(cell('probe'));
  if (probe === undefined) return `${quote(cell('probe'))} is not a probe name: ${NAME_RULE}`;

  const outcome = OUTCOMES.find((one) => one === (cell('outcome').toLowerCase() || 'success'));
  if (outcome === undefined) return `${quote(cell('outcome'))} is not an outcome: ${OUTCOMES.join(', ')}`;
  const usual = outcome === 'success' ? 'ok' : 'unknown';
  const status = STATUSES.find((one) => one === (cell('status').toLowerCase() || usual));
  if (status === undefined) return `${quote(cell('status'))} is not a status: ${STATUSES.join(', ')}`;

  const run = { time, host, probe, outcome, status };
  if (cell('outcome') !== '' && fields.value === '' && !fields.name) return { ...run, message: fields.message ?? '' };
  const sample = parseSample(fields);
  if (typeof sample === 'string') return sample;
  // Where the file has names, several rows may make one result, so no single row supplies its message.
  const message =
    fields.message ?? (fields.name === undefined ? `value ${formatValue(sample.value, sample.unit)}` : '');
  return { ...run, message, sample };
}

function parseSample({ name, labels: labelText, value: written = '', unit, decimalComma }: Fields): Sample | string {
  if (!decimalComma && /^\s*[-+]?[1-9]\d{0,2},\d{3}(?![\d.,])/.test(written)) {
    return `the comma in ${quote(written)} may mark thousands or decimals; write it as 1234 or 1.234`;
  }
  const parsed = parseValue(written.replace(',', '.').replace('\u2212', '-'));
  if (parsed === undefined) return `${quote(written)} is not a number; write it as 42, 0.5 or 87%`;
  const labels = labelText ? parseLabels(labelText) : undefined;
  if (labelText && !labels) return `the labels ${quote(labelText)} are not of the form {"mount":"/var"}`;
  return { name: name || 'value', ...parsed, ...(unit && { unit }), ...(labels && { labels }) };
}

function parseLabels(text: string): Labels | undefined {
  try {
    const labels = JSON.parse(text);
    const isMap = typeof labels === 'object' && !Array.isArray(labels);
    return isMap && Object.values(labels).every((value) => typeof value === 'string') ? labels : undefined;
  } catch {
    return undefined;
  }
}
