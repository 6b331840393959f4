import { SECOND } from '../../base/text/quantity.ts';
import type { Update } from '../../model/api/types.ts';
import { call, connection, session } from './api.ts';
import { learnServerTime } from './clock.ts';
import { Observable } from './observable.ts';

const RETRY_MS = 2 * SECOND;

/** Makes pages fetch their data again. An `urgent` one does so at once, even just after a fetch. */
export type RefreshRequest = { hosts?: string[]; urgent?: boolean };
export const refreshRequests: Observable<RefreshRequest> = new Observable<RefreshRequest>({});

let stream: EventSource | undefined;
let retry: ReturnType<typeof setTimeout> | undefined;

function disconnect(): void {
  clearTimeout(retry);
  stream?.close();
}

function connectSoon(): void {
  disconnect();
  connection.set('lost');
  retry = setTimeout(connect, RETRY_MS);
}

async function connect(): Promise<void> {
  // A stream cannot say why it was refused. This call can, and leads to the login page if the session has ended.
  const current = await call('GET /session', {}).catch(() => undefined);
  if (current === undefined) return connectSoon();
  session.set(current);
  disconnect();
  // A browser keeps only six connections to a server, which tabs in the background would use up.
  if (document.hidden) return;
  stream = new EventSource('/api/v1/events');
  stream.onerror = connectSoon;
  stream.onmessage = ({ data }: MessageEvent<string>): void => {
    const update: Update = JSON.parse(data);
    learnServerTime(update.time);
    refreshRequests.set({ hosts: update.problems ? undefined : update.hosts, urgent: connection.value === 'lost' });
    connection.set('live');
  };
}

export function startLive(): void {
  connection.subscribe((state) => {
    if (state !== 'lost') return;
    connectSoon();
    // Each part of the page then finds out for itself, and says how old its data is.
    refreshRequests.set({ urgent: true });
  });
  document.addEventListener('visibilitychange', () => (document.hidden ? disconnect() : connect()));
  void connect();
}
