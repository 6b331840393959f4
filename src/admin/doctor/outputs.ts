import { once } from 'node:events';
import { createServer } from 'node:net';
import { channelKindOf } from '../../alerting/channels/all.ts';
import { withDeadline } from '../../base/deadline.ts';
import { errorMessage } from '../../base/errors.ts';
import type { Folders } from '../../base/folders.ts';
import { SECOND } from '../../base/text/quantity.ts';
import type { Config, CortexOutput } from '../../model/config.ts';
import { type Address, formatAddress } from '../../model/listen-address.ts';
import type { Endpoint } from '../../model/push-settings.ts';
import { CortexAddress } from '../../outputs/cortex/connection.ts';
import { IdentityFile } from '../../outputs/cortex/identity.ts';
import { whyNotListening } from '../../outputs/metrics/listener.ts';
import { otlp } from '../../outputs/otlp/otlp.ts';
import { type Protocol, postPoints } from '../../outputs/push/protocol.ts';
import { remoteWrite } from '../../outputs/remote-write/remote-write.ts';
import { askDaemon } from '../../service/control.ts';
import { httpRequest } from '../../system/net/http.ts';
import { readJoinToken } from '../../system/secret.ts';
import type { CheckResult, Finding } from './check-result.ts';

const DEADLINE_MS = 10 * SECOND;
const LOOPBACK_OF = new Map([
  ['0.0.0.0', '127.0.0.1'],
  ['::', '::1'],
]);

type OutputSettings = Pick<Config, 'host' | 'outputs' | 'metricsListen' | 'notify'>;

/** Checks every output and channel, all at once and with this user's rights. No result or notification is sent. */
export function checkOutputs(config: OutputSettings, { kit, state }: Folders): Promise<CheckResult[]> {
  const { host, outputs = {}, metricsListen, notify } = config;
  return Promise.all([
    ...cortexesOf(outputs.cortex).flatMap((one) =>
      checkIfSet('cortex', one, (cortex, signal) => checkCortex(cortex, host, state, signal)),
    ),
    ...checkIfSet('remote_write', outputs.remoteWrite, (endpoint, signal) => checkPush(remoteWrite, endpoint, signal)),
    ...checkIfSet('otlp', outputs.otlp, (endpoint, signal) => checkPush(otlp, endpoint, signal)),
    ...checkIfSet('metrics', metricsListen, (address, signal) => checkPort(address, state, signal)),
    ...notify.flatMap((channel) =>
      checkIfSet(`notify ${channel.name}`, channel.target, async (target, signal) => ({
        level: 'ok',
        message: await channelKindOf(target).check(target, signal, { kit }),
      })),
    ),
  ]);
}

/** Runs a check if its settings exist. If `run` throws, the check fails. */
export function checkIfSet<Settings>(
  name: string,
  settings: Settings | undefined,
  run: (settings: Settings, signal: AbortSignal) => Finding | Promise<Finding>,
  check: CheckResult['check'] = 'outputs',
): Promise<CheckResult>[] {
  if (settings === undefined) return [];
  const found = withDeadline(DEADLINE_MS, undefined, async (signal) => run(settings, signal)).catch(
    (error): Finding => ({ level: 'fail', message: errorMessage(error) }),
  );
  return [found.then((finding) => ({ check, ...finding, message: `${name}: ${finding.message}` }))];
}

/** A request without samples tests the proxy, the certificate, the path and the credentials. */
export async function checkPush(protocol: Protocol, endpoint: Endpoint, signal: AbortSignal): Promise<Finding> {
  const outcome = await postPoints(protocol, endpoint, [], signal);
  if (outcome.kind === 'accepted') return { level: 'ok', message: 'the receiver accepts an empty request' };
  if (outcome.kind === 'retry') return { level: 'fail', message: outcome.reason };
  const message = `the receiver refuses an empty request: ${outcome.reason}`;
  return {
    level: 'warn',
    message,
    advice: "check the URL's path; samples that are refused like this are not sent again",
  };
}

/** The settings once for each of their URLs. */
function cortexesOf(cortex: CortexOutput | undefined): CortexOutput[] {
  return cortex === undefined ? [] : [cortex.url, ...(cortex.otherUrls ?? [])].map((url) => ({ ...cortex, url }));
}

async function checkCortex(cortex: CortexOutput, host: string, state: string, signal: AbortSignal): Promise<Finding> {
  const address = await CortexAddress.read(cortex, signal);
  const { origin, pathname, host: server } = address.url;
  const hasJoined = new IdentityFile(state).enrollment()?.host === host;
  if (!hasJoined) {
    if (cortex.joinTokenFile === undefined) throw new Error('this host has to join, and there is no join_token_file');
    readJoinToken(cortex.joinTokenFile);
  }
  await address.certificate();
  // The certificate was just checked against any ca_file. Without one it may be self-signed, and no secret is sent.
  const url = `${origin}${pathname.replace(/\/$/, '')}/healthz`;
  const { status, body } = await httpRequest({ url, insecure: true, signal });
  if (status === 503 && body.toString().startsWith('{"ok":false'))
    throw new Error(`${server} cannot store results now; its log says why`);
  if (status !== 200 || !/^\{"ok":true\b/.test(body.toString())) {
    throw new Error(`${server} does not answer as a cortex does (HTTP ${status})`);
  }
  const joinState = hasJoined ? 'this host has joined' : 'this host has yet to join, and its token is readable';
  return { level: 'ok', message: `${server} answers; ${joinState}` };
}

async function checkPort(address: Address, state: string, signal: AbortSignal): Promise<Finding> {
  const name = formatAddress(address);
  const isRunning = await hasDaemon(state);
  if (isRunning && address.port !== 0) {
    const url = `http://${formatAddress({ ...address, host: LOOPBACK_OF.get(address.host) ?? address.host })}/healthz`;
    const reply = await httpRequest({ url, signal }).catch(() => undefined);
    if (reply?.body.toString() === 'ok\n') return { level: 'ok', message: `it is served on ${name}` };
  }
  await tryPort(address);
  if (!isRunning || address.port === 0) return { level: 'ok', message: `${name} is free` };
  return { level: 'warn', message: `${name} is free, but the agent has not opened it`, advice: 'it tries every 30s' };
}

/** A daemon that hangs counts too, since it still holds its port. */
export function hasDaemon(state: string): Promise<boolean> {
  return askDaemon(state, 'health', {}, 2 * SECOND).then(Boolean, () => true);
}

/** Opens the port briefly, and throws the reason if it cannot. */
export async function tryPort(address: Address): Promise<void> {
  const server = createServer((socket) => socket.destroy());
  try {
    await once(server.listen(address), 'listening');
  } catch (error) {
    throw new Error(`it cannot be served on ${formatAddress(address)}: ${whyNotListening(error)}`);
  } finally {
    server.close();
  }
}
