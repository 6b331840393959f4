import type { TLSSocket } from 'node:tls';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { formatDuration } from '../../base/text/quantity.ts';
import {
  BATCH_TYPE,
  LIMITS,
  type SessionReply,
  type SilencedReply,
  type WaitReply,
} from '../../model/agent-protocol.ts';
import type { ProbeRef } from '../../model/alert.ts';
import { Refused } from '../refusal.ts';
import { isShared, withSession } from '../watch/shared-identity.ts';
import type { AgentAuth, Caller } from './agent-auth.ts';
import type { BatchWriter } from './batch-writer.ts';
import type { HostRecord } from './host-record.ts';
import type { HostRegistry } from './host-registry.ts';
import { acceptManifest } from './manifest.ts';
import { MAX_LEAD_MS } from './read-result.ts';
import { INTRODUCTION, parseRequest, SESSION_REQUEST, SILENCED_REQUEST, WAIT_REQUEST } from './schemas.ts';
import type { AgentSessions } from './sessions.ts';

const SMALL_BODY_BYTES = 8 * 1024;
/** An agent makes two at a time. The rest allows for calls that it has abandoned but that are still open here. */
const MAX_CALLS_PER_HOST = 8;

export interface RouteParts {
  registry: HostRegistry;
  auth: AgentAuth;
  sessions: AgentSessions;
  writer: BatchWriter;
  /** Resolves when memory is up to date, or refuses the request. */
  ready: () => Promise<void>;
  isSilenced?: (probe: ProbeRef) => boolean;
}

export function serveAgents(
  app: FastifyInstance,
  { registry, auth, sessions, writer, ready, isSilenced }: RouteParts,
): void {
  const calls = new Map<HostRecord, number>();
  // Called again after the body has arrived, since the host may have been revoked meanwhile.
  const senderOf = (request: FastifyRequest): HostRecord => auth.authenticate(request.headers.authorization);
  const authenticated = beforeBody(async (request, reply) => {
    await ready();
    const sender = senderOf(request);
    const open = calls.get(sender) ?? 0;
    if (open >= MAX_CALLS_PER_HOST) throw new Refused(429, `${sender.name} has ${open} calls under way`);
    if (reply.raw.destroyed) return;
    calls.set(sender, open + 1);
    reply.raw.once('close', () => calls.set(sender, (calls.get(sender) ?? 1) - 1));
  });
  const unauthenticated = { onRequest: beforeBody(({ ip }) => auth.throttle(ip)), bodyLimit: SMALL_BODY_BYTES };

  app.addContentTypeParser(BATCH_TYPE, { parseAs: 'buffer' }, (_, body, done) => done(null, body));

  for (const route of ['join', 'verify'] as const) {
    app.post(`/agent/v1/${route}`, unauthenticated, async (request) => {
      const [introduction, caller] = [parseRequest(INTRODUCTION, request.body), callerOf(request)];
      await ready();
      return { proof: await auth[route](introduction, caller) };
    });
  }

  app.post(
    '/agent/v1/session',
    { onRequest: authenticated, bodyLimit: LIMITS.sessionBytes },
    async (request): Promise<SessionReply> => {
      const sender = senderOf(request);
      const { store, now, manifestId, manifest, instance } = parseRequest(SESSION_REQUEST, request.body);
      if (manifest !== undefined) registry.setManifest(sender, acceptManifest(manifestId, manifest));
      noteClock(sender, now, request.ip);
      registry.emit({ kind: 'host', host: sender.name });
      if (sender.manifest?.id !== manifestId) return { needsManifest: true };
      sender.noteContact({ sessions: withSession(sender.sessions, instance, Date.now()) });
      const begun = await sessions.begin(sender.name, store);
      return isShared(sender.sessions, Date.now()) ? { ...begun, isShared: true } : begun;
    },
  );

  app.post('/agent/v1/results', { onRequest: authenticated, bodyLimit: LIMITS.batchBytes }, (request) => {
    if (!Buffer.isBuffer(request.body)) throw new Refused(415, `a batch must be ${BATCH_TYPE}, compressed with gzip`);
    const sender = senderOf(request);
    sender.noteContact({});
    return writer.take(sender, request.body);
  });

  app.post(
    '/agent/v1/silenced',
    { onRequest: authenticated, bodyLimit: SMALL_BODY_BYTES },
    async (request): Promise<SilencedReply> => {
      const { probe } = parseRequest(SILENCED_REQUEST, request.body);
      return { silenced: isSilenced?.({ host: senderOf(request).name, probe }) ?? false };
    },
  );

  app.post(
    '/agent/v1/wait',
    { onRequest: authenticated, bodyLimit: SMALL_BODY_BYTES },
    async (request): Promise<WaitReply> => {
      const sender = senderOf(request);
      const { session, now, taken } = parseRequest(WAIT_REQUEST, request.body);
      sessions.require(sender.name, session);
      noteClock(sender, now, request.ip);
      return { runs: await sessions.wait(sender.name, session, taken) };
    },
  );
}

/** Runs a check before the body is read, and closes the connection if it fails. */
function beforeBody(
  check: (request: FastifyRequest, reply: FastifyReply) => void | Promise<void>,
): (request: FastifyRequest, reply: FastifyReply) => Promise<void> {
  return async (request, reply) => {
    try {
      await check(request, reply);
    } catch (error) {
      reply.header('connection', 'close');
      throw error;
    }
  };
}

function callerOf({ ip, socket }: FastifyRequest): Caller {
  return { address: ip, certificate: (socket as Partial<TLSSocket>).getX509Certificate?.()?.fingerprint256 };
}

/** Refuses a host whose clock is far ahead. It then keeps its results, which would otherwise be rejected one by one. */
function noteClock(sender: HostRecord, now: number, address: string): void {
  const skewMs = now - Date.now();
  sender.noteContact({ skewMs, address });
  if (skewMs <= MAX_LEAD_MS) return;
  throw new Refused(
    422,
    `this host's clock is ${formatDuration(skewMs)} ahead of the cortex's; set the wrong one right`,
  );
}
