import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer, type IncomingMessage } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import type { ManifestProbe } from '../../../src/model/agent-protocol.ts';
import type { CortexOutput } from '../../../src/model/config.ts';
import type { Result } from '../../../src/model/result.ts';
import { Client } from '../../../src/outputs/cortex/client.ts';
import { IdentityFile } from '../../../src/outputs/cortex/identity.ts';
import { readProbeStates } from '../../../src/outputs/cortex/probe-states.ts';
import { Shipper } from '../../../src/outputs/cortex/shipper.ts';
import { OutputLoop } from '../../../src/outputs/loop.ts';
import { httpRequest } from '../../../src/system/net/http.ts';
import { probeNamed, recordingLog, TOKEN } from '../../cortex/intake/rig.ts';
import { writer } from '../../store/fixture.ts';
import { PATIENTLY } from '../../support/daemon.ts';
import { scratch } from '../../support/scratch.ts';

interface ShippingOptions extends Partial<CortexOutput> {
  dir?: string;
  host?: string;
  token?: string;
  probes?: ManifestProbe[];
}

/** An agent's store and its output to a cortex, in this process and with short waits. */
export function startShipping(url: string, options: ShippingOptions = {}) {
  const { dir = scratch(), host = 'web1', token = TOKEN, probes = [probeNamed('CPU')] } = options;
  const own = writer(dir);
  const joinTokenFile = join(dir, 'token');
  writeFileSync(joinTokenFile, token);
  const log = recordingLog();
  const manifest = { version: '1', groups: [], probes };
  const shipper = new Shipper({
    client: new Client({ url, joinTokenFile, allowHttp: false, ...options }, host, new IdentityFile(dir)),
    manifest,
    agentState: () => ({ probes: readProbeStates(own.store, host, manifest), problems: [] }),
    run: async () => {},
    wake: () => loop.wake(),
  });
  const pace = { batchDelayMs: 5, firstWaitMs: 20, longestWaitMs: 100 };
  const loop = new OutputLoop('cortex', shipper, { store: own.store, commit: () => own.store.commit(), log, pace });
  onTestFinished(() => loop.stop());
  const record = (results: Result[]) => {
    own.record(results);
    loop.nudge();
  };
  return {
    ...own,
    log,
    loop,
    joinTokenFile,
    record,
    ship: async (results: Result[]) => {
      record(results);
      await expect.poll(() => loop.health(), PATIENTLY).toMatchObject({ backlog: 0, trouble: undefined });
    },
    fails: (reason: RegExp) => expect.poll(() => loop.health().trouble ?? '', PATIENTLY).toMatch(reason),
    stop: async () => {
      await loop.stop();
      own.store.close();
    },
  };
}

type Meddle = (
  request: IncomingMessage,
  body: Buffer,
) => 'lose the reply' | { status: number; body: string } | undefined;

/** A proxy on loopback that keeps what it sees. With `tls` it ends TLS itself. */
export async function startProxy(
  target: string,
  meddle: Meddle = () => undefined,
  tls?: { cert: string; key: string },
  port = 0,
) {
  const seen: { path: string; authorization?: string; body: Buffer }[] = [];
  const server = (tls ? createTlsServer(tls) : createServer()).on('request', async (request, reply) => {
    const gone = new AbortController();
    reply.on('close', () => gone.abort());
    try {
      const body = Buffer.concat(await request.toArray());
      seen.push({ path: request.url, authorization: request.headers.authorization, body });
      const plan = meddle(request, body);
      const onward = { url: target + request.url, headers: request.headers, body, insecure: true, signal: gone.signal };
      const answer = typeof plan === 'object' ? plan : await httpRequest(onward);
      if (plan === 'lose the reply') reply.destroy();
      else reply.writeHead(answer.status).end(answer.body);
    } catch {
      reply.destroy();
    }
  });
  await once(server.listen(port, '127.0.0.1'), 'listening');
  const stop = () => new Promise((resolve) => server.close(resolve).closeAllConnections());
  onTestFinished(async () => void (await stop()));
  return { url: `${tls ? 'https' : 'http'}://127.0.0.1:${(server.address() as AddressInfo).port}`, seen, stop };
}
