import type { Endpoint } from '../../model/push-settings.ts';
import { type Call, callEndpoint, type EndpointReply } from '../../system/net/endpoint.ts';
import type { Point } from '../metrics/points.ts';

/** The points of one host at one time, which are sent together or not at all. */
export interface Parcel {
  host: string;
  /** Absent for the host's own standing. */
  probe?: string;
  time: number;
  points: Point[];
  /** The series that end here. Their values mean nothing. */
  ended: Point[];
}

/** What tells remote write from OTLP. */
export interface Protocol {
  /** The parcels are in the order of time. */
  encode(parcels: Parcel[]): Call | Promise<Call>;
  judge(reply: EndpointReply): Verdict;
}

export type Verdict =
  /** `leftOut` says why the receiver kept only a part. */
  | { kind: 'taken'; leftOut?: string }
  | { kind: 'retry'; reason: string; afterMs?: number }
  /** Something in the request is to blame, so a part of it may be taken. */
  | { kind: 'split'; reason: string }
  | { kind: 'dropped'; reason: string };

const SETTINGS_AT_FAULT = new Map([
  [401, 'check the credentials'],
  [403, 'check the credentials'],
  [404, 'check the URL'],
  [405, 'check the URL'],
  [407, "check the proxy's credentials"],
  [415, 'check the URL'],
]);

/** VictoriaMetrics answers 400 to a wrong path, and Go's servers and nginx to `http://` on a TLS port. */
const WRONG_URL = /unsupported path requested|HTTP request (?:was sent )?to (?:an )?HTTPS/;
const WEB_PAGE = /^\s*<(?:!doctype html|html)\b/i;

/** One request, and what its answer means. */
export async function postParcels(
  protocol: Protocol,
  endpoint: Endpoint,
  parcels: Parcel[],
  stop: AbortSignal,
): Promise<Verdict> {
  const reply = await callEndpoint(endpoint, await protocol.encode(parcels), stop);
  // A login page or a web server's catch-all says 200 to anything, and keeps nothing.
  if (reply.status >= 300 || !WEB_PAGE.test(reply.body.toString())) return protocol.judge(reply);
  return { kind: 'retry', reason: `HTTP ${reply.status} with a web page (check the URL)` };
}

/**
 * What a status other than 2xx means. Both specifications give up on a wrong password or URL. That says nothing of
 * the data, though, which therefore waits in the store until the settings are mended.
 */
export function failureVerdict({ status, retryAfterMs }: EndpointReply, words: string, isPassing: boolean): Verdict {
  const meant = status === 400 && WRONG_URL.test(words) ? 404 : status;
  const advice = status < 400 ? 'redirects are not followed, so check the URL' : SETTINGS_AT_FAULT.get(meant);
  const reason = `HTTP ${status}${words && `: ${words}`}${advice ? ` (${advice})` : ''}`;
  if (isPassing || advice) return { kind: 'retry', reason, afterMs: retryAfterMs };
  return { kind: status === 400 || status === 413 ? 'split' : 'dropped', reason };
}
