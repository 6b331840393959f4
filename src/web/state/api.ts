import { SECOND } from '../../base/text/quantity.ts';
import type { PathParams, Refusal, Routes, Session } from '../../model/api/types.ts';
import { type Search, withSearch } from './address.ts';
import { NoReply, Refused } from './errors.ts';
import { Observable } from './observable.ts';

export type Route = keyof Routes;
export type Reply<R extends Route> = Routes[R]['reply'];

/** The path's segments, the query's parameters and the `body`, in one object. */
export type Input<R extends Route> = Record<PathParams<R>, string> &
  (Routes[R] extends { query: infer Query } ? Query : unknown) &
  (Routes[R] extends { body: infer Body } ? { body: Body } : unknown);

const TIMEOUT_MS = 20 * SECOND;

export const session: Observable<Session | undefined> = new Observable<Session | undefined>(undefined);
export const connection: Observable<'connecting' | 'live' | 'lost'> = new Observable<'connecting' | 'live' | 'lost'>(
  'connecting',
);

/** When the server last answered, on the browser's clock. */
export const lastReply: Observable<number | undefined> = new Observable<number | undefined>(undefined);

export function urlOf<R extends Route>(route: R, input: Input<R>): string {
  const search: Search = { ...(input as object), body: undefined };
  const path = route.slice(route.indexOf('/')).replace(/:(\w+)/g, (_, name: string) => {
    const segment = encodeURIComponent(search[name] ?? '');
    search[name] = undefined;
    return segment;
  });
  return withSearch(`/api/v1${path}`, search);
}

/** A proxy gives these when the server behind it does not answer. */
const GATEWAY_ERRORS = [502, 504];

function noReply(): never {
  connection.set('lost');
  throw new NoReply();
}

/** The server makes a change only once for each `idempotencyKey`, however often it is sent. */
export async function call<R extends Route>(route: R, input: Input<R>, idempotencyKey?: string): Promise<Reply<R>> {
  const [method] = route.split(' ');
  const { body } = input as { body?: object };
  const headers = new Headers();
  if (body !== undefined) headers.set('Content-Type', 'application/json');
  if (method !== 'GET') headers.set('X-CSRF-Token', session.value?.csrf_token ?? '');
  if (idempotencyKey !== undefined) headers.set('Idempotency-Key', idempotencyKey);
  const request = { method, headers, body: JSON.stringify(body), signal: AbortSignal.timeout(TIMEOUT_MS) };
  const reply = await fetch(urlOf(route, input), request).catch(noReply);
  if (reply.ok) lastReply.set(Date.now());
  if (reply.ok) return reply.json().catch(noReply);
  if (GATEWAY_ERRORS.includes(reply.status)) noReply();
  if (reply.status === 401) location.replace(withSearch('/login', { next: location.pathname + location.search }));
  // A proxy's own error page is not JSON.
  const refusal: Partial<Refusal> = await reply.json().catch(() => ({}));
  throw new Refused(refusal.error ?? `The server answered with status ${reply.status}.`, reply.status);
}

export function isAdmin(): boolean {
  return session.value?.role === 'admin';
}

/** False in `probe-agent dashboard`, which shows one host's store. */
export function isCortex(): boolean {
  return session.value?.mode === 'cortex';
}
