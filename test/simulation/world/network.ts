// Stands in for sockets and the HTTP server: a request goes straight to the cortex's route, or to a channel's receiver.
import { gunzipSync } from 'node:zlib';
import { HttpError } from '../../../src/system/net/http.ts';
import type { Change } from '../model/trace.ts';
import { world } from './surroundings.ts';
import { time } from './time.ts';

export const CORTEX_URL = 'http://127.0.0.1:9750';
const LATENCY_MS = 5;

interface Reply {
  status: number;
  body: object;
  retryAfterMs?: number;
}

/** As much of Fastify as the cortex's intake uses. */
export class Router {
  /** The API's handlers, which are called without a login. */
  handlers;
  readonly #routes = new Map();
  readonly #closeHooks = [];
  readonly #open = new Set<(reply?: Reply) => void>();
  readonly #onError: (error: unknown) => void;

  constructor(onError: (error: unknown) => void) {
    this.#onError = onError;
  }

  get(): void {}
  addContentTypeParser(): void {}

  register(plugin): void {
    plugin(this);
  }

  addHook(_name: string, hook): void {
    this.#closeHooks.push(hook);
  }

  post(path: string, options, handler): void {
    this.#routes.set(path, { ...options, handler });
  }

  async close(): Promise<void> {
    for (const hook of this.#closeHooks) await hook();
  }

  disconnect(): void {
    for (const respond of this.#open) respond();
    world.router = undefined;
  }

  async take(path: string, { headers, body }, respond: (reply?: Reply) => void): Promise<void> {
    const { onRequest, handler } = this.#routes.get(path);
    const request = { headers: { authorization: headers.Authorization }, ip: '127.0.0.1', socket: {}, body: undefined };
    let onClose = (): void => {};
    const reply = { header() {}, raw: { once: (_event, listener) => (onClose = listener) } };
    this.#open.add(respond);
    let answer: Reply;
    try {
      await onRequest(request, reply);
      request.body = typeof body === 'string' ? JSON.parse(body) : body;
      answer = { status: 200, body: await handler(request, reply) };
    } catch (error) {
      if (error.statusCode === undefined) this.#onError(error);
      answer = { status: error.statusCode ?? 500, body: { error: error.message }, retryAfterMs: error.retryAfterMs };
    }
    onClose();
    this.#open.delete(respond);
    if (!time.current.isAlive) return;
    if (answer.status === 200 && path.endsWith('/results')) {
      const [, ...lines] = gunzipSync(body).toString().split('\n');
      world.record({ kind: 'acknowledged', runs: lines.map((line) => JSON.parse(line).run_id) });
    }
    respond(answer);
  }
}

export const createServer = ({ onError }): Router => new Router(onError);

export function serveApi(router: Router, { handlers }): void {
  router.handlers = handlers;
}

export async function listen(router: Router): Promise<string> {
  world.router = router;
  return new URL(CORTEX_URL).host;
}

export function httpRequest(request) {
  const { origin, pathname } = new URL(request.url);
  const caller = time.current;
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(new HttpError('aborted', 'no reply in time'));
    if (request.signal.aborted) return abort();
    if (!caller.isAlive) return;
    request.signal.addEventListener('abort', abort);
    const respond = (reply?: Reply): void => {
      const arrive = (): void =>
        reply === undefined
          ? reject(new HttpError('network', 'connection reset', 'ECONNRESET'))
          : resolve({ ...reply, headers: {}, body: Buffer.from(JSON.stringify(reply.body)) });
      time.after(LATENCY_MS, arrive, caller);
    };
    if (origin !== CORTEX_URL) return respond(receiveNotification(pathname.slice(1), request.body));
    const { router, network, processes } = world;
    if (router === undefined || network === 'down') return respond();
    const isLost = network === 'losing replies' && pathname.endsWith('/results');
    const deliver = (): void => void router.take(pathname, request, (reply) => respond(isLost ? undefined : reply));
    time.after(LATENCY_MS, deliver, processes.cortex);
  });
}

function receiveNotification(channel: string, body: string): Reply {
  if (!world.areChannelsUp) return { status: 503, body: {} };
  const { run_id: run, notification } = JSON.parse(body);
  const changes = notification.changes.map(
    ({ probe, labels, status, since, flapping }): Change => ({
      probe,
      series: labels?.disk ?? '',
      problem: labels?.problem,
      status,
      since: Date.parse(since),
      isFlapping: flapping,
    }),
  );
  const { id, time: made } = notification;
  world.record({ kind: 'notified', side: time.current.side, channel, id, made: Date.parse(made), run, changes });
  return { status: 200, body: {} };
}
