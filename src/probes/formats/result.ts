import { type Json, type Labels, STATUSES, type Status } from '../../model/result.ts';
import { boundedMessage, Collector, MAX_LABELS, type Parsed, quote } from './collector.ts';
import { parseLeniently } from './json.ts';
import { isObject, type JsonObject } from './json-document.ts';

const KEYS = ['status', 'message', 'samples', 'report'];
const MAX_UNIT = 32;
const MAX_REPORT_DEPTH = 16;

/** One JSON object with the fields of a result that a probe decides. A wrong status or an unknown key fails the run. */
export function parseResult(text: string, maxSamples: number): Parsed {
  const document = parseLeniently(text);
  if (document.kind === 'unreadable') return document;
  const { root } = document;
  if (!isObject(root)) return { kind: 'unreadable', reason: 'it is not a JSON object' };
  const reason = whyInvalid(root);
  if (reason !== undefined) return { kind: 'unreadable', reason };

  const collector = new Collector(maxSamples);
  for (const [index, sample] of ((root.samples ?? []) as Json[]).entries()) addSample(collector, sample, index);
  const status = (root.status ?? 'ok') as Status;
  const message = boundedMessage(String(root.message ?? ''));
  const findings = status === 'ok' ? undefined : [{ status, message: message || `the probe reported ${status}` }];
  return collector.read({
    message,
    hasOwnStatus: 'status' in root || undefined,
    ...(findings && { findings }),
    ...(isObject(root.report) && { report: root.report }),
  });
}

function whyInvalid(root: JsonObject): string | undefined {
  const { status = null, message = null, samples = null, report = null } = root;
  // A misspelt "status" must not leave the probe ok.
  const unknown = Object.keys(root).find((key) => !KEYS.includes(key));
  if (unknown !== undefined) return `it has the unknown key ${quote(unknown)}; the keys are ${KEYS.join(', ')}`;
  if (KEYS.every((key) => (root[key] ?? null) === null)) return `it has none of ${KEYS.join(', ')}`;
  if ('status' in root && !STATUSES.includes(status as Status)) {
    return `its status must be ok, warn, crit or unknown, not ${quote(typeof status === 'string' ? status : typeof status)}`;
  }
  if (message !== null && typeof message !== 'string') return 'its message must be text';
  if (samples !== null && !Array.isArray(samples)) return 'its samples must be a list of { "name": …, "value": … }';
  if (report !== null && !isObject(report)) return 'its report must be an object';
  return isDeeperThan(report, MAX_REPORT_DEPTH)
    ? `its report is nested deeper than ${MAX_REPORT_DEPTH} levels`
    : undefined;
}

function isDeeperThan(value: Json | undefined, levels: number): boolean {
  if (typeof value !== 'object' || value === null) return false;
  return levels === 0 || Object.values(value).some((child) => isDeeperThan(child, levels - 1));
}

function addSample(collector: Collector, sample: Json, index: number): void {
  const { name, value, unit = null, labels = null }: JsonObject = isObject(sample) ? sample : {};
  if (typeof name !== 'string') {
    collector.drop('', `sample ${index + 1} has no name`);
    return;
  }
  const pairs = isObject(labels) ? Object.entries(labels) : [];
  const drop = (problem: string): void => collector.drop(name, `${quote(name)} ${problem}`);
  if (typeof value !== 'number' || !Number.isFinite(value)) drop('has no finite number as its value');
  else if (unit !== null && (typeof unit !== 'string' || unit.length > MAX_UNIT)) {
    drop(`needs a unit of at most ${MAX_UNIT} characters`);
  } else if (
    (labels !== null && !isObject(labels)) ||
    pairs.length > MAX_LABELS ||
    pairs.some(([, one]) => typeof one === 'object')
  ) {
    drop(`needs its labels as an object of at most ${MAX_LABELS} texts`);
  } else {
    const texts: Labels = Object.fromEntries(pairs.map(([label, one]) => [label, String(one)]));
    collector.add({ name, value: value + 0, ...(unit && { unit }), ...(pairs.length > 0 && { labels: texts }) });
  }
}
