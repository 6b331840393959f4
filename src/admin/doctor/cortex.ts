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
import type { CheckResult, Finding } from './check-result.ts';
import { checkIfSet, checkOutputs, checkPush, hasDaemon, tryPort } from './outputs.ts';

/** Only validates cortex.yaml: the agent's user may be unable to read the files that it names. */
export function checkCortexFile(kit: string): CheckResult[] {
  if (!existsSync(settingsPath(kit))) return [];
  const read = readSettings(kit);
  if (!read.ok) return read.errors.map((message) => ({ check: 'kit', level: 'fail', message }));
  const message = `cortex.yaml is valid; on its host, --state ${CORTEX_FOLDERS.state} looks at the cortex`;
  return [{ check: 'kit', level: 'ok', message }];
}

/** cortex.yaml, and every file and address in it. */
export async function checkCortexSettings(folders: Folders): Promise<CheckResult[]> {
  let settings: CortexSettings;
  try {
    settings = settingsToRunOn(folders);
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    return error.message.split('\n').map((message) => ({ check: 'kit', level: 'fail', message }));
  }
  const { listen, tls, metricsStore, outputs, notify } = settings;
  const results = await Promise.all([
    ...checkIfSet('listen', listen, () => checkListen(listen, folders.state), 'kit'),
    ...checkIfSet('tls', tls, checkCertificate, 'kit'),
    ...checkIfSet('join_token_file', settings, checkJoinToken, 'kit'),
    ...checkIfSet('metrics_store write_url', metricsStore?.write, (to, signal) => checkPush(remoteWrite, to, signal)),
    ...checkIfSet('metrics_store query_url', metricsStore?.query, checkQueries),
    checkOutputs({ host: 'cortex', outputs, notify }, folders),
  ]);
  return results.flat();
}

async function checkListen(address: Address, state: string): Promise<Finding> {
  if (await hasDaemon(state)) return { level: 'ok', message: `${formatAddress(address)} is not tried while it runs` };
  await tryPort(address);
  return { level: 'ok', message: `${formatAddress(address)} is free` };
}

function checkCertificate(tls: NonNullable<CortexSettings['tls']>): Finding {
  const now = Date.now();
  let expiresAt: number;
  try {
    expiresAt = expiryOf(readCertificate(tls));
  } catch (error) {
    return { level: 'fail', message: errorMessage(error).replace(/^cortex.yaml: tls: /, '') };
  }
  const [problem] = expiryWarnings(expiresAt, now);
  if (problem === undefined) return { level: 'ok', message: 'the certificate is current, and fits its key' };
  return { level: expiresAt > now ? 'warn' : 'fail', message: problem };
}

function checkJoinToken({ joinTokenFile }: CortexSettings): Finding {
  if (joinTokenFile === undefined) return { level: 'warn', message: 'there is none, so no new host can join' };
  readJoinToken(joinTokenFile);
  return { level: 'ok', message: 'it holds a token' };
}

async function checkQueries(endpoint: Endpoint, signal: AbortSignal): Promise<Finding> {
  const until = Date.now();
  await new EngineClient(endpoint, signal).names({ host: 'cortex', probe: 'DOCTOR' }, { since: until - MINUTE, until });
  return { level: 'ok', message: 'the engine answers a query' };
}
