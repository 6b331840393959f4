import { type Finding, type Status, severity, worst } from '../../model/result.ts';
import { bounded, Collector, MAX_NAME, type Parsed, quote } from './collector.ts';
import { lines, splitAt } from './lines.ts';
import { parsePerfValue } from './perfdata.ts';
import { parseDecimal } from './value.ts';

const LINE = /^(?:cached\(\d+,\d+\)\s+)?([0-3P])\s+(?:"([^"]+)"|'([^']+)'|([^\s"']\S*))\s+(\S+)(.*)$/s;
const CACHED = String.raw`^(?:cached\(\d+,\d+\)\s+)?`;
const SERVICE = String.raw`(?:"([^"]+)"|'([^']+)'|([^\s"']\S*))`;
/** An exit code, a word or an empty variable stands where the state should. */
const BAD_STATE = new RegExp(String.raw`${CACHED}(?:(-?\w+)\s+)?${SERVICE}\s+(?:-|[^\s=]+=\S*)(?:\s|$)`);
const BAD_METRICS = new RegExp(String.raw`${CACHED}([0-3P])\s+${SERVICE}`);
const STATES: Record<string, Status> = { 0: 'ok', 1: 'warn', 2: 'crit', 3: 'unknown' };
const MAX_DETAIL = 1024;

export interface LocalCheck {
  /** Absent for state `P`, which leaves it to the levels. */
  status?: Status;
  service: string;
  quoted: boolean;
  metrics: string[];
  detail: string;
}

/** `STATE NAME METRICS DETAIL`, where METRICS is `-` or has a `=`. */
export function parseLocalCheck(line: string): LocalCheck | undefined {
  const [, state = '', double, single, bare, metrics = '', detail = ''] = LINE.exec(line) ?? [];
  const service = double ?? single ?? bare;
  if (service === undefined || (metrics !== '-' && !metrics.includes('='))) return undefined;
  return {
    status: STATES[state],
    service,
    quoted: bare === undefined,
    metrics: metrics === '-' ? [] : metrics.split('|'),
    detail: detail.trim(),
  };
}

/** A service whose line is broken: its state is none of Checkmk's, or its metrics are missing. */
export function parseBrokenCheck(line: string): Finding | undefined {
  const [, state = '', double, single, bare] = BAD_STATE.exec(line) ?? BAD_METRICS.exec(line) ?? [];
  const service = double ?? single ?? bare;
  if (service === undefined) return undefined;
  const message = `${service}: cannot read its line, ${quote(line)}`;
  return { labels: { service }, status: state === '2' ? 'crit' : 'unknown', message: bounded(message, MAX_DETAIL) };
}

/** Checkmk local checks. Each service is a finding, and the `service` label of its samples. */
export function parseCheckmk(text: string, maxSamples: number): Parsed {
  const collector = new Collector(maxSamples);
  const findings = new Map<string, Finding>();
  /** The worst of the services that cannot have a status of their own. It becomes the probe's. */
  let dropped: Finding | undefined;
  let isReadable = false;
  for (const [line, number] of lines(text)) {
    if (line.startsWith('<<<local')) continue;
    const check = parseLocalCheck(line);
    const isTooLong = (check?.service.length ?? 0) > MAX_NAME;
    const finding = check
      ? readService(check, isTooLong ? new Collector(0) : collector, number)
      : parseBrokenCheck(line);
    if (check === undefined) {
      const problem = `${quote(line)} is not STATE NAME METRICS DETAIL`;
      if (finding === undefined) collector.dropLine(line, problem, number);
      else collector.drop(line, problem, number);
    }
    if (finding === undefined) continue;
    const service = finding.labels?.service ?? '';
    const earlier = findings.get(service);
    isReadable ||= check !== undefined && !isTooLong;
    if (earlier !== undefined) {
      collector.warn(`the service ${quote(service)} is repeated; its worst state is kept`, number);
      if (severity(finding.status) > severity(earlier.status)) findings.set(service, finding);
    } else if (service.length <= MAX_NAME && findings.size < maxSamples) findings.set(service, finding);
    else {
      if (service.length > MAX_NAME) collector.warn(`${quote(service)} is longer than ${MAX_NAME} characters`, number);
      else collector.overflow();
      const { status, message } = finding;
      if (severity(status) > severity(dropped?.status ?? 'ok')) dropped = { status, message };
    }
  }
  if (!isReadable) return collector.unreadable();
  const all = dropped === undefined ? [...findings.values()] : [...findings.values(), dropped];
  const worstFirst = all.sort((a, b) => severity(b.status) - severity(a.status));
  return collector.read({ message: worstFirst.map(({ message }) => message).join('; '), findings: worstFirst });
}

function readService(check: LocalCheck, collector: Collector, line: number): Finding {
  const labels = { service: check.service };
  const words = check.detail === '' ? [] : [check.detail.replaceAll('\\n', '\n')];
  let status = check.status ?? 'ok';
  for (const metric of check.metrics) {
    const [name, fields = ''] = splitAt(metric, '=');
    const [written = '', warn = '', crit = ''] = fields.split(';', 3);
    const value = parsePerfValue(written);
    if (value === undefined) collector.drop(name, `${quote(metric)} has no number as its value`, line);
    else collector.add({ name, ...value, labels }, line);
    if (check.status !== undefined) continue;

    const finding = applyLevels(value?.value, warn, crit);
    if (finding === undefined) continue;
    status = worst(status, finding.status);
    words.push(`${name} ${finding.message}`);
  }
  const message = words.length === 0 ? check.service : `${check.service}: ${words.join(', ')}`;
  return { labels, status, message: bounded(message, MAX_DETAIL) };
}

/** A level is `UPPER` or `LOWER:UPPER`. One that cannot be applied must not pass for a healthy service. */
function applyLevels(value: number | undefined, warn: string, crit: string): Finding | undefined {
  for (const [status, level] of [['crit', crit] as const, ['warn', warn] as const]) {
    if (level === '') continue;
    if (value === undefined) return { status: 'unknown', message: 'is not a number' };
    const [first, second] = splitAt(level, ':');
    const [lower, upper] = second === undefined ? ['', first] : [first, second];
    const low = lower === '' ? -Infinity : parseDecimal(lower);
    const high = upper === '' ? Infinity : parseDecimal(upper);
    if (low === undefined || high === undefined) {
      return { status: 'unknown', message: `has the unreadable level ${quote(level)}` };
    }
    if (value >= high) return { status, message: `${value} >= ${upper}` };
    if (value < low) return { status, message: `${value} < ${lower}` };
  }
  return undefined;
}
