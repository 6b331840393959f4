import { gunzipSync } from 'node:zlib';
import { errorCode } from '../../base/errors.ts';
import { printable, shorten } from '../../base/text/printable.ts';
import { formatSize } from '../../base/text/quantity.ts';
import { LIMITS, type PeriodReport, withoutBulk } from '../../model/agent-protocol.ts';
import type { Result } from '../../model/result.ts';
import type { History } from '../../model/schedule/due.ts';
import { needsSuccesses, type RunFacts } from '../../model/schedule/periods.ts';
import { localDay } from '../../model/schedule/zone.ts';
import type { Statement } from '../../store/cortex/sql.ts';
import { isImported } from '../../store/results/imported-run.ts';
import type { ReceivedResult } from '../../store/results/write-received.ts';
import { Refused } from '../refusal.ts';
import type { HostRecord, ProbeRecord } from './host-record.ts';
import type { HostRegistry } from './host-registry.ts';
import { countSamples, packSamples } from './packed-samples.ts';
import { checkResult, readResult } from './read-result.ts';
import type { ReceivedRun } from './received-incidents.ts';
import { BATCH_HEAD, PROBE_STATE, parseRequest } from './schemas.ts';

/** Besides those in a host's kit, the store holds imported probes and removed ones. */
const MAX_STORED_PROBES = 2 * LIMITS.probes;

export interface OpenedBatch {
  head: ReturnType<typeof BATCH_HEAD.parse>;
  lines: string[];
  body: Buffer;
  /** Of its text. */
  length: number;
}

/** A batch that has been checked but not stored yet. */
export interface CheckedBatch {
  arrivals: ReceivedResult[];
  /** Writes to other tables, in the same transaction. A batch may be sent twice, so they must be safe to repeat. */
  statements: Statement[];
  probeStates: {
    record: HostRecord;
    probe: ProbeRecord;
    history: History;
    current?: Result;
    isAhead: boolean;
    periods?: PeriodReport;
  }[];
  /** The accepted results of each host, in order. */
  runs: Map<HostRecord, ReceivedRun[]>;
  /** The results of probes that have periods. */
  periodRuns: (RunFacts & Pick<Result, 'host' | 'probe'>)[];
  /** The hosts whose reports changed in these results. */
  changedHosts: Set<HostRecord>;
  agentProblems: string[];
  refusals: string[];
  /** Why results were kept without their samples, if any were. */
  samplesDropped?: string;
  /** It had results for a host that the sender may not report for. */
  refusedOtherHost: boolean;
}

export interface BatchContext {
  registry: HostRegistry;
  sender: HostRecord;
  maxSeries: number;
  now: number;
}

export function openBatch(body: Buffer): OpenedBatch {
  let text: string;
  try {
    text = gunzipSync(body, { maxOutputLength: LIMITS.batchBytes }).toString();
  } catch (error) {
    if (errorCode(error) !== 'ERR_BUFFER_TOO_LARGE') throw new Refused(400, 'the body is not gzip, or is cut short');
    throw new Refused(413, `the batch is larger than the limit of ${formatSize(LIMITS.batchBytes)} when decompressed`);
  }
  const [first = '', ...lines] = text.trimEnd().split('\n', LIMITS.batchResults + 2);
  if (lines.length > LIMITS.batchResults)
    throw new Refused(413, `a batch holds at most ${LIMITS.batchResults} results`);
  try {
    return { head: parseRequest(BATCH_HEAD, JSON.parse(first)), lines, body, length: text.length };
  } catch (error) {
    throw error instanceof SyntaxError ? new Refused(400, 'the first line of the batch is not JSON') : error;
  }
}

/** An invalid result is refused, and the rest of the batch is accepted. */
export function checkBatch({ head, lines, body, length }: OpenedBatch, context: BatchContext): CheckedBatch {
  const { registry, sender, maxSeries, now } = context;
  const agentProblems = head.troubles.map((problem) => printable(shorten(problem, 500)));
  const batch: CheckedBatch = {
    arrivals: [],
    statements: [],
    probeStates: [],
    changedHosts: new Set(),
    periodRuns: [],
    runs: new Map([[sender, []]]),
    agentProblems,
    refusals: [],
    refusedOtherHost: false,
  };
  const withinSeriesLimit = (record: HostRecord, result: Result): Result => {
    if (takeSeries(record, result, maxSeries)) return result;
    batch.samplesDropped = `the samples of ${result.probe} are left out: ${record.name} has passed the limit of ${maxSeries} series`;
    return { ...withoutBulk(result, batch.samplesDropped), report: result.report };
  };

  const accepted = new Map<string, { result: Result; arrival: ReceivedResult }>();
  for (const line of lines) {
    const offered = readResult(line, now, sender.probes);
    const record = typeof offered === 'string' ? offered : targetHost(offered, context);
    if (typeof offered === 'string' || typeof record === 'string') {
      batch.refusals.push(record as string);
      batch.refusedOtherHost ||= typeof offered !== 'string' && offered.host !== sender.name;
      continue;
    }
    const result = withinSeriesLimit(record, offered);
    const arrival = arrivalOf(result, result === offered ? line : JSON.stringify(result), record);
    batch.arrivals.push(arrival);
    // As on its host, it is only history: it makes no checkpoint, and begins or ends no incident.
    if (isImported(result)) {
      arrival.day = undefined;
      continue;
    }
    if (!batch.runs.has(record)) batch.runs.set(record, []);
    batch.runs.get(record)?.push({ result, arrival });
    if (result.changes !== undefined) batch.changedHosts.add(record);
    const timing = record.probes.get(result.probe)?.config.timing;
    if (timing !== undefined && needsSuccesses(timing)) batch.periodRuns.push(result);
    accepted.set(`${result.host} ${result.probe} ${result.run_id}`, { result, arrival });
  }

  // A body that is mostly something else than results is not worth keeping.
  const isStoredAsSent =
    batch.refusals.length === 0 &&
    batch.samplesDropped === undefined &&
    lines.reduce((sum, line) => sum + line.length, 0) >= Math.max(length, body.length) / 2;
  const sentIn = isStoredAsSent ? { body, count: lines.length } : undefined;
  for (const arrival of batch.arrivals) arrival.sentIn = sentIn;

  for (const offered of head.standings) {
    const { data: state } = PROBE_STATE.safeParse(offered);
    const record = state && registry.target(sender, state.host, state.probe);
    if (state === undefined || typeof record !== 'object') continue;
    const probe = record.probes.get(state.probe);
    if (probe === undefined) continue;
    const named = accepted.get(`${state.host} ${state.probe} ${state.run}`);
    if (named !== undefined) named.arrival.isLatest = true;
    const whole = state.result === undefined ? undefined : checkResult(state.result, now);
    const isOwn = typeof whole === 'object' && whole.host === state.host && whole.probe === state.probe;
    const current = named?.result ?? (isOwn ? withinSeriesLimit(record, whole) : probe.current);
    batch.probeStates.push({
      record,
      probe,
      history: state.history,
      current: current && packSamples(current),
      isAhead: named === undefined,
      periods: state.periods,
    });
  }
  return batch;
}

function targetHost({ host, probe }: Result, { registry, sender }: BatchContext): HostRecord | string {
  const record = registry.target(sender, host, probe);
  if (typeof record === 'string' || record.series.has(probe) || record.series.size < MAX_STORED_PROBES) return record;
  return `${host} has results of ${MAX_STORED_PROBES} probes, which is the limit, so ${probe} is left out`;
}

/** Counts a result's series towards its host's, unless that would pass the limit. */
function takeSeries({ series, probes }: HostRecord, result: Result, limit: number): boolean {
  const [{ probe }, count] = [result, countSamples(result)];
  if (series.get(probe) === count) return true;
  let others = 0;
  for (const name of probes.keys()) if (name !== probe) others += series.get(name) ?? 0;
  const fits = count === 0 || others + count <= limit;
  series.set(probe, fits ? count : 0);
  return fits;
}

function arrivalOf(
  { host, probe, run_id, outcome, time: written }: Result,
  json: string,
  record: HostRecord,
): ReceivedResult {
  const known = record.probes.get(probe);
  const time = Date.parse(written);
  const day = outcome === 'success' ? localDay(time, known?.config.timing.timezone ?? 'UTC') : undefined;
  return { host, probe, run_id, time, json, day, isLatest: known?.current?.run_id === run_id, sentIn: undefined };
}
