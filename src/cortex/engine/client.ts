import { EXIT, errorMessage, UserError } from '../../base/errors.ts';
import { parseJsonObject } from '../../base/text/json.ts';
import { formatSize, SECOND } from '../../base/text/quantity.ts';
import type { Endpoint } from '../../model/push-settings.ts';
import type { Labels } from '../../model/result.ts';
import type { Timeline } from '../../probes/forecast/forecast.ts';
import { callEndpoint } from '../../system/net/endpoint.ts';
import { type HostProbe, NAME_LABEL, SUMMARY_LABEL, type Summary, selector, summaries } from './promql.ts';

const MAX_REPLY_BYTES = 64 * 1024 * 1024;
/** VictoriaMetrics takes 16 KiB. */
const MAX_QUERY_LENGTH = 12_000;
const ADVICE = new Map([
  [401, 'check the credentials'],
  [403, 'check the credentials'],
  [404, 'check query_url'],
  [405, 'check query_url'],
]);

/** A series under its exported name, with times in epoch milliseconds. */
export interface EngineSeries extends Timeline {
  name: string;
  labels: Labels;
  times: number[];
  values: number[];
  summary?: Summary;
}

/** Epoch milliseconds. Both ends are included. */
export interface TimeRange {
  since: number;
  until: number;
}

/** Queries an engine: the Prometheus-compatible server that `metrics_store` names. A failed call throws `UserError`. */
export class EngineClient {
  readonly #endpoint: Endpoint;
  readonly #stop: AbortSignal | undefined;

  constructor(endpoint: Endpoint, stop?: AbortSignal) {
    this.#endpoint = endpoint;
    this.#stop = stop;
  }

  /** The samples as they are stored. */
  async samples(subject: HostProbe, { since, until }: TimeRange, names?: string[]): Promise<EngineSeries[]> {
    // Engines differ on whether the ends of a range count.
    const query = `${selector(subject, names)}[${until - since + 2 * SECOND}ms]`;
    const data = await this.#query('query', { query, time: seconds(until + SECOND) });
    return readMatrix(data, { since, until });
  }

  async names(subject: HostProbe, { since, until }: TimeRange): Promise<string[]> {
    const data = await this.#query('series', {
      'match[]': selector(subject),
      start: seconds(since),
      end: seconds(until),
    });
    if (!Array.isArray(data) || !data.every(isLabels)) throw readError('its answer is no list of series');
    return [...new Set(data.map((labels) => String(labels.__name__)))];
  }

  /** Each value summarizes the step that ends at its time. The last step may reach past `until`. */
  async summaries(
    subject: HostProbe,
    { since, until, stepMs }: TimeRange & { stepMs: number },
    names: string[],
    kinds: Summary[],
  ): Promise<EngineSeries[]> {
    const steps = Math.ceil((until - since + 1) / stepMs);
    const [start, end] = [since + stepMs - 1, since + steps * stepMs - 1];
    const range = { start: seconds(start), end: seconds(end), step: `${stepMs}ms` };
    const longest = Math.max(...names.map((name) => summaries(subject, [name], kinds, stepMs).length));
    const atOnce = Math.max(1, Math.floor(MAX_QUERY_LENGTH / longest));
    let found: EngineSeries[] = [];
    for (let at = 0; at < names.length; at += atOnce) {
      const query = summaries(subject, names.slice(at, at + atOnce), kinds, stepMs);
      found = found.concat(
        readMatrix(await this.#query('query_range', { query, ...range }), { since, until: Infinity }),
      );
    }
    return found;
  }

  async #query(route: string, fields: Record<string, string>): Promise<unknown> {
    // For VictoriaMetrics, which would shift the steps to suit its cache, and answer without a node that is down.
    const body = new URLSearchParams({ ...fields, nocache: '1', deny_partial_response: '1' }).toString();
    const address = (url: URL): void => {
      url.pathname = `${url.pathname.replace(/(?<!\/)\/+$/, '')}/api/v1/${route}`;
    };
    const headers = { 'Content-Type': 'application/x-www-form-urlencoded' };
    const call = { address, headers, body, maxBytes: MAX_REPLY_BYTES };
    const reply = await callEndpoint(this.#endpoint, call, this.#stop).catch((error) => {
      throw readError(errorMessage(error));
    });
    if (reply.truncated) throw readError(`its answer is over ${formatSize(MAX_REPLY_BYTES)}; ask for less`);
    const text = reply.body.toString();
    const answer = parseJsonObject(text);
    if (reply.status === 200 && answer?.status === 'success') return answer.data;
    if (reply.status === 200 && answer?.error === undefined)
      throw readError("it does not answer as Prometheus's API does (check query_url)");
    const detail = reply.quote(typeof answer?.error === 'string' ? answer.error : text);
    const advice = reply.status >= 300 && reply.status < 400 ? 'check query_url' : ADVICE.get(reply.status);
    throw readError(`HTTP ${reply.status}${detail && `: ${detail}`}${advice ? ` (${advice})` : ''}`);
  }
}

function readError(reason: string): UserError {
  return new UserError(`Cannot read from metrics_store: ${reason}`, EXIT.unavailable);
}

function seconds(ms: number): string {
  return (ms / SECOND).toFixed(3);
}

function isLabels(value: unknown): value is Labels {
  return typeof value === 'object' && value !== null && Object.values(value).every((text) => typeof text === 'string');
}

function isPoint(pair: unknown): boolean {
  return Array.isArray(pair) && typeof pair[0] === 'number' && typeof pair[1] === 'string';
}

function readMatrix(data: unknown, { since, until }: TimeRange): EngineSeries[] {
  const all = (data as { result?: { metric?: Labels; values?: [number, string][] }[] } | undefined)?.result;
  const isMatrix =
    Array.isArray(all) &&
    all.every((one) => isLabels(one?.metric) && Array.isArray(one.values) && one.values.every(isPoint));
  if (!isMatrix) throw readError('its answer is no list of series');
  return all.map(({ metric = {}, values = [] }) => {
    const { __name__, [NAME_LABEL]: name = __name__, [SUMMARY_LABEL]: summary, ...labels } = metric;
    const series: EngineSeries = { name: String(name), labels, times: [], values: [], summary: summary as Summary };
    for (const pair of values) {
      const [time, value] = [Math.round(pair[0] * SECOND), Number.parseFloat(pair[1])];
      // VictoriaMetrics shows the marker of a series' end as NaN, and keeps what was sent twice.
      if (!Number.isFinite(value) || !(time >= since && time <= until) || time === series.times.at(-1)) continue;
      series.times.push(time);
      series.values.push(value);
    }
    return series;
  });
}
