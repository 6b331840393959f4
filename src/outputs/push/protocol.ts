import type { Endpoint } from '../../model/push-settings.ts';
import { type Call, callEndpoint, type EndpointReply } from '../../system/net/endpoint.ts';
import type { Point } from '../metrics/points.ts';

/** The points of one host at one time, which are sent together or not at all. */
export interface PointGroup {
  host: string;
  /** Absent for the state of the host itself. */
  probe?: string;
  time: number;
  points: Point[];
  /** The series that end here. Their values mean nothing. */
  ended: Point[];
}

/** The parts that differ between remote write and OTLP. */
export interface Protocol {
  /** The groups are in the order of time. */
  encode(groups: PointGroup[]): Call | Promise<Call>;
  interpret(reply: EndpointReply): PushResult;
}

export type PushResult =
  /** `leftOut` says why the receiver kept only a part. */
  | { kind: 'accepted'; leftOut?: string }
  | { kind: 'retry'; reason: string; afterMs?: number }
  /** The receiver refused something in the request, and may accept a part of it. */
  | { kind: 'split'; reason: string }
  | { kind: 'dropped'; reason: string };

const ADVICE = new Map([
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

/** Sends one request, and interprets the reply. */
export async function postPoints(
  protocol: Protocol,
  endpoint: Endpoint,
  groups: PointGroup[],
  stop?: AbortSignal,
): Promise<PushResult> {
  const reply = await callEndpoint(endpoint, await protocol.encode(groups), stop);
  // A login page or a web server's catch-all says 200 to anything, and keeps nothing.
  if (reply.status >= 300 || !WEB_PAGE.test(reply.body.toString())) return protocol.interpret(reply);
  return { kind: 'retry', reason: `HTTP ${reply.status} with a web page (check the URL)` };
}

/**
 * What a status other than 2xx means. Both specifications give up on a wrong password or URL. The data is not
 * at fault then, so we keep it in the store until the settings are fixed.
 */
export function interpretFailure(
  { status, retryAfterMs }: EndpointReply,
  message: string,
  isTransient: boolean,
): PushResult {
  const meant = status === 400 && WRONG_URL.test(message) ? 404 : status;
  const advice = status < 400 ? 'redirects are not followed, so check the URL' : ADVICE.get(meant);
  const reason = `HTTP ${status}${message && `: ${message}`}${advice ? ` (${advice})` : ''}`;
  if (isTransient || advice) return { kind: 'retry', reason, afterMs: retryAfterMs };
  return { kind: status === 400 || status === 413 ? 'split' : 'dropped', reason };
}
