import { existsSync } from 'node:fs';
import { errorMessage, UserError } from '../../base/errors.ts';
import { CORTEX_FOLDERS, type Folders } from '../../base/folders.ts';
import { MINUTE } from '../../base/text/quantity.ts';
import { EngineClient } from '../../cortex/engine/client.ts';
import { expiryOf, expiryWarnings, readCertificate } from '../../cortex/server/certificate.ts';
import { type CortexSettings, readSettings, settingsPath, settingsToRunOn } from '../../cortex/settings.ts';
import { type Address, formatAddress } from '../../model/listen-address.ts';
import type { Endpoint } from '../../model/push-settings.ts';
import { remoteWrite } from '../../outputs/remote-write/remote-write.ts';
import { readJoinToken } from '../../system/secret.ts';
import { examine, examineOutputs, examinePush, hasDaemon, tryPort } from './outputs.ts';
import type { Finding, Verdict } from './verdict.ts';

/** For an agent's user, who may not read the files that it names, on a host that may run no cortex. */
export function examineCortexFile(kit: string): Verdict[] {
  if (!existsSync(settingsPath(kit))) return [];
  const read = readSettings(kit);
  if (!read.ok) return read.errors.map((message) => ({ check: 'kit', level: 'fail', message }));
  const message = `cortex.yaml is valid; on its host, --state ${CORTEX_FOLDERS.state} looks at the cortex`;
  return [{ check: 'kit', level: 'ok', message }];
}

/** cortex.yaml, and every file and address in it. */
export async function examineCortexSettings(folders: Folders): Promise<Verdict[]> {
  let settings: CortexSettings;
  try {
    settings = settingsToRunOn(folders);
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    return error.message.split('\n').map((message) => ({ check: 'kit', level: 'fail', message }));
  }
  const { listen, tls, metricsStore, outputs, notify } = settings;
  const verdicts = await Promise.all([
    ...examine('listen', listen, () => examineListen(listen, folders.state), 'kit'),
    ...examine('tls', tls, examineCertificate, 'kit'),
    ...examine('join_token_file', settings, examineJoinToken, 'kit'),
    ...examine('metrics_store write_url', metricsStore?.write, (to, signal) => examinePush(remoteWrite, to, signal)),
    ...examine('metrics_store query_url', metricsStore?.query, examineQueries),
    examineOutputs({ host: 'cortex', outputs, notify }, folders),
  ]);
  return verdicts.flat();
}

async function examineListen(address: Address, state: string): Promise<Finding> {
  if (await hasDaemon(state)) return { level: 'ok', message: `${formatAddress(address)} is not tried while it runs` };
  await tryPort(address);
  return { level: 'ok', message: `${formatAddress(address)} is free` };
}

function examineCertificate(tls: NonNullable<CortexSettings['tls']>): Finding {
  const now = Date.now();
  let expiresAt: number;
  try {
    expiresAt = expiryOf(readCertificate(tls));
  } catch (error) {
    return { level: 'fail', message: errorMessage(error).replace(/^cortex.yaml: tls: /, '') };
  }
  const [trouble] = expiryWarnings(expiresAt, now);
  if (trouble === undefined) return { level: 'ok', message: 'the certificate is current, and fits its key' };
  return { level: expiresAt > now ? 'warn' : 'fail', message: trouble };
}

function examineJoinToken({ joinTokenFile }: CortexSettings): Finding {
  if (joinTokenFile === undefined) return { level: 'warn', message: 'there is none, so no new host can join' };
  readJoinToken(joinTokenFile);
  return { level: 'ok', message: 'it holds a token' };
}

async function examineQueries(endpoint: Endpoint, signal: AbortSignal): Promise<Finding> {
  const until = Date.now();
  await new EngineClient(endpoint, signal).names({ host: 'cortex', probe: 'DOCTOR' }, { since: until - MINUTE, until });
  return { level: 'ok', message: 'the engine answers a query' };
}
