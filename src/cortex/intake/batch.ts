import { gunzipSync } from 'node:zlib';
import { errorCode } from '../../base/errors.ts';
import { printable, shorten } from '../../base/text/printable.ts';
import { formatSize } from '../../base/text/quantity.ts';
import { LIMITS, withoutBulk } from '../../model/agent-protocol.ts';
import type { Result } from '../../model/result.ts';
import type { History } from '../../model/schedule/due.ts';
import { localDay } from '../../model/schedule/zone.ts';
import type { Arrival } from '../../store/arrivals.ts';
import { Refused } from '../refusal.ts';
import type { Member, MemberProbe } from './member.ts';
import type { Members } from './members.ts';
import { checkRecord, readRecord } from './record.ts';
import { BATCH_HEAD, STANDING, shaped } from './shapes.ts';

/** Besides those in a host's kit, the store holds imported probes and removed ones. */
const MAX_STORED_PROBES = 2 * LIMITS.probes;

export interface OpenedBatch {
  head: ReturnType<typeof BATCH_HEAD.parse>;
  lines: string[];
}

/** A batch that has been checked, and has yet to take effect. */
export interface CheckedBatch {
  arrivals: Arrival[];
  standings: { member: Member; probe: MemberProbe; history: History; current?: Result; isAhead: boolean }[];
  troubles: string[];
  refusals: string[];
  /** Why results were kept without their samples, if any were. */
  cut?: string;
  /** It had results for a host that the sender may not report for. */
  hadForeign: boolean;
}

export interface BatchSetting {
  members: Members;
  sender: Member;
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
    return { head: shaped(BATCH_HEAD, JSON.parse(first)), lines };
  } catch (error) {
    throw error instanceof SyntaxError ? new Refused(400, 'the first line of the batch is not JSON') : error;
  }
}

/** A bad record costs only itself. */
export function checkBatch({ head, lines }: OpenedBatch, setting: BatchSetting): CheckedBatch {
  const { members, sender, maxSeries, now } = setting;
  const troubles = head.troubles.map((trouble) => printable(shorten(trouble, 500)));
  const batch: CheckedBatch = { arrivals: [], standings: [], troubles, refusals: [], hadForeign: false };
  const fitted = (member: Member, result: Result): Result => {
    if (takeSeries(member, result, maxSeries)) return result;
    batch.cut = `the samples of ${result.probe} are left out: ${member.name} has passed the limit of ${maxSeries} series`;
    return { ...withoutBulk(result, batch.cut), report: result.report };
  };

  const accepted = new Map<string, { result: Result; arrival: Arrival }>();
  for (const line of lines) {
    const offered = readRecord(line, now);
    const member = typeof offered === 'string' ? offered : placeFor(offered, setting);
    if (typeof offered === 'string' || typeof member === 'string') {
      batch.refusals.push(member as string);
      batch.hadForeign ||= typeof offered !== 'string' && offered.host !== sender.name;
      continue;
    }
    const result = fitted(member, offered);
    const arrival = arrivalOf(result, result === offered ? line : JSON.stringify(result), member);
    batch.arrivals.push(arrival);
    accepted.set(`${result.host} ${result.probe} ${result.run_id}`, { result, arrival });
  }

  for (const offered of head.standings) {
    const { data: standing } = STANDING.safeParse(offered);
    const member = standing && members.target(sender, standing.host, standing.probe);
    if (standing === undefined || typeof member !== 'object') continue;
    const probe = member.probes.get(standing.probe);
    if (probe === undefined) continue;
    const named = accepted.get(`${standing.host} ${standing.probe} ${standing.run}`);
    if (named !== undefined) named.arrival.isLatest = true;
    const whole = standing.result === undefined ? undefined : checkRecord(standing.result, now);
    const isOwn = typeof whole === 'object' && whole.host === standing.host && whole.probe === standing.probe;
    const current = named?.result ?? (isOwn ? fitted(member, whole) : probe.current);
    batch.standings.push({ member, probe, history: standing.history, current, isAhead: named === undefined });
  }
  return batch;
}

function placeFor({ host, probe }: Result, { members, sender }: BatchSetting): Member | string {
  const member = members.target(sender, host, probe);
  if (typeof member === 'string' || member.series.has(probe) || member.series.size < MAX_STORED_PROBES) return member;
  return `${host} has results of ${MAX_STORED_PROBES} probes, which is the limit, so ${probe} is left out`;
}

/** Counts a result's series towards its host's, unless that would pass the limit. */
function takeSeries({ series, probes }: Member, { probe, samples = [] }: Result, limit: number): boolean {
  if (series.get(probe) === samples.length) return true;
  let others = 0;
  for (const name of probes.keys()) if (name !== probe) others += series.get(name) ?? 0;
  const fits = samples.length === 0 || others + samples.length <= limit;
  series.set(probe, fits ? samples.length : 0);
  return fits;
}

function arrivalOf({ host, probe, run_id, outcome, time: written }: Result, json: string, member: Member): Arrival {
  const known = member.probes.get(probe);
  const time = Date.parse(written);
  const day = outcome === 'success' ? localDay(time, known?.config.timing.timezone ?? 'UTC') : undefined;
  return { host, probe, run_id, time, json, day, isLatest: known?.current?.run_id === run_id };
}
