import { EXIT, errorMessage, UserError } from '../../base/errors.ts';
import type { Endpoint } from '../../model/push-settings.ts';
import { exportedSeriesOf } from '../../outputs/metrics/names.ts';
import { OWN_NAMES } from '../../outputs/metrics/own.ts';
import { resultPoints } from '../../outputs/metrics/points.ts';
import { inSlices } from '../../outputs/metrics/slices.ts';
import { type PointGroup, type PushResult, postPoints } from '../../outputs/push/protocol.ts';
import { FURTHEST_AHEAD_MS } from '../../outputs/push/push.ts';
import { RequestQueue } from '../../outputs/push/request-queue.ts';
import { remoteWrite } from '../../outputs/remote-write/remote-write.ts';
import type { StoredResult } from '../../store/blocks/block.ts';
import { isStub, stubOf } from '../../store/results/sample-stubs.ts';
import type { EngineClient } from './client.ts';
import { isSameValue, RemoteSamples } from './remote-samples.ts';

/** Some results of one probe, compared with the engine. The numbers count samples whose values are in the store. */
export interface Comparison {
  /** The entries, with a stub for each sample that the engine has. */
  withStubs: StoredResult[];
  present: number;
  missing: number;
  /** Which samples of an entry are missing. */
  gaps: Map<StoredResult, boolean[]>;
}

/**
 * An acknowledgement is not proof. VictoriaMetrics gives one for samples outside its retention, and for those that a
 * crash then loses. So a sample counts as present only if it can be read back.
 */
export async function compare(client: EngineClient, entries: StoredResult[]): Promise<Comparison> {
  const held = entries.map(({ result }) => result).filter(({ samples }) => samples?.some((one) => !isStub(one)));
  const remote = await RemoteSamples.fetch(client, held);
  const comparison: Comparison = { withStubs: [], present: 0, missing: 0, gaps: new Map() };
  for (const entry of entries) {
    const { samples = [] } = entry.result;
    const found = remote.of(entry.result, samples);
    const gaps = samples.map((sample, index) => !isStub(sample) && found[index] === 'missing');
    const withStubs = samples.map((sample, index) => {
      if (isStub(sample) || !isSameValue(sample.value, found[index])) return sample;
      comparison.present++;
      return stubOf(sample);
    });
    comparison.withStubs.push({ ...entry, result: { ...entry.result, samples: withStubs } });
    comparison.missing += gaps.filter(Boolean).length;
    if (gaps.includes(true)) comparison.gaps.set(entry, gaps);
  }
  return comparison;
}

/** Returns the engine's reason if it refused any. It rejects with a `UserError` if the engine cannot be reached. */
export async function sendMissing(
  endpoint: Endpoint,
  { gaps }: Comparison,
  stop?: AbortSignal,
): Promise<string | undefined> {
  const groups: PointGroup[] = [];
  await inSlices(gaps, ([{ time, result }, isMissing]) => {
    if (time > Date.now() + FURTHEST_AHEAD_MS) return;
    const all = resultPoints(result).filter(({ name }) => !OWN_NAMES.has(name));
    // A sample with no series of its own has no point either.
    const series = all.length < isMissing.length ? exportedSeriesOf(result, result.samples ?? []) : undefined;
    const wanted = isMissing.filter((_, index) => series === undefined || series[index] !== undefined);
    const points = all.filter((_, index) => wanted[index]);
    groups.push({ host: result.host, probe: result.probe, time, points, ended: [] });
  });
  const requests = new RequestQueue();
  requests.add(groups);
  const post = (some: PointGroup[]): Promise<PushResult> => postPoints(remoteWrite, endpoint, some, stop);
  const failure = await requests.deliver(post, Date.now()).catch((error) => ({ reason: errorMessage(error) }));
  if (failure) throw new UserError(`Cannot send to metrics_store: ${failure.reason}`, EXIT.unavailable);
  return requests.takeRefusals().at(-1);
}
