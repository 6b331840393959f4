import { writeFileSync } from 'node:fs';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { generate } from 'selfsigned';
import { onTestFinished } from 'vitest';
import { openIntake } from '../../../src/cortex/intake/intake.ts';
import { createServer } from '../../../src/cortex/server/server.ts';
import { BATCH_TYPE, digest, proofOf } from '../../../src/model/agent-protocol.ts';
import { EmbeddedBackend } from '../../../src/store/cortex/embedded/backend.ts';
import { callsTo } from '../../../src/store/cortex/embedded/calls.ts';
import { EmbeddedStorage } from '../../../src/store/cortex/embedded/storage.ts';
import { Replica } from '../../../src/store/cortex/replica.ts';
import { scratch } from '../../support/scratch.ts';

export const TOKEN = 'a-join-token-for-tests';
export const TIMING = { every: 'minute', timezone: 'UTC', jitterMs: 0, catchUp: true, retryEveryMs: 3_600_000 };
export const probeNamed = (name: string, more = {}) => ({
  name,
  timing: TIMING,
  timeoutMs: 30_000,
  retries: 0,
  warn: [],
  crit: [],
  ...more,
});

export function recordingLog() {
  const lines: { event: string; message: string }[] = [];
  return {
    write: (_level: string, event: string, message: string) => void lines.push({ event, message }),
    said: (event: string) => lines.filter((line) => line.event === event).map(({ message }) => message),
  };
}

/** Self-signed, for 127.0.0.1. */
export async function certificate() {
  const extensions = [{ name: 'subjectAltName' as const, altNames: [{ type: 7 as const, ip: '127.0.0.1' }] }];
  const made = await generate([{ name: 'commonName', value: 'test' }], {
    keyType: 'ec',
    algorithm: 'sha256',
    extensions,
  });
  return { cert: made.cert, key: made.private };
}

/** The intake in this process, on a loopback port that it keeps through restarts. */
export async function startIntake(https?: { cert: string; key: string }) {
  const dir = scratch();
  const state = join(dir, 'state');
  const settings = { joinTokenFile: join(dir, 'token'), maxSeriesPerHost: 100 };
  writeFileSync(settings.joinTokenFile, `${TOKEN}\n`);
  const log = recordingLog();
  const open = async (port: number, tls = https) => {
    const backend = new EmbeddedBackend(state, ({ kind, message }) => log.write('err', `store_${kind}`, message));
    const replica = new Replica(
      new EmbeddedStorage(
        () => callsTo(backend),
        () => {},
      ),
    );
    const { fleet, plugin } = openIntake({ replica, log, settings: () => settings });
    await replica.sync();
    const names = { has: () => true, advice: '' };
    const app = createServer({ certificate: tls, names, identify: () => undefined, onError: console.error });
    await app.register(plugin).listen({ host: '127.0.0.1', port });
    return { store: backend.store, replica, fleet, app };
  };
  const first = await open(0);
  const { port } = first.app.server.address() as AddressInfo;
  const rig = {
    ...first,
    state,
    settings,
    log,
    port,
    url: `${https ? 'https' : 'http'}://127.0.0.1:${port}`,
    stop: async () => {
      await rig.app.close();
      await rig.replica.flush().catch(() => {});
      await rig.replica.storage.close();
    },
    start: async (tls = https) => void Object.assign(rig, await open(port, tls)),
    runIds: (host = 'web1', probe = 'CPU') => [...rig.store.results(host, probe)].map(({ run_id }) => run_id),
  };
  onTestFinished(rig.stop);
  return rig;
}

export async function post(url: string, route: string, body: object | string, credential = '') {
  const type = Buffer.isBuffer(body) ? BATCH_TYPE : 'application/json';
  const reply = await fetch(`${url}/agent/v1/${route}`, {
    method: 'POST',
    headers: { 'content-type': type, authorization: `Bearer ${credential}` },
    body: Buffer.isBuffer(body) || typeof body === 'string' ? body : JSON.stringify(body),
  });
  return { status: reply.status, ...((await reply.json()) as object) } as Record<string, unknown>;
}

export function joinAs(url: string, host: string, credential: string, token = TOKEN) {
  const claim = { host, credential: digest(credential), certificate: '', nonce: digest(host) };
  return post(url, 'join', { ...claim, proof: proofOf('agent', token, claim) });
}

/** A host that has joined and speaks the protocol by hand, so that it can say what no agent would. */
export async function speaker(url: string, host: string, probes: unknown[] = [probeNamed('CPU')]) {
  const credential = `credential of ${host}`;
  await joinAs(url, host, credential);
  const call = (route: string, body: object | string) => post(url, route, body, credential);
  const manifest = { version: '1', groups: [], probes };
  const open = (now = Date.now()) => call('session', { store: 'ab', now, manifestId: digest(host), manifest });
  const { session } = await open();
  const send = (records: unknown[], more = {}) => {
    const head = { session, after: 0, through: records.length, standings: [], troubles: [], ...more };
    const lines = [head, ...records].map((line) => (typeof line === 'string' ? line : JSON.stringify(line)));
    return call('results', gzipSync(lines.join('\n')));
  };
  return { call, open, send, session };
}
