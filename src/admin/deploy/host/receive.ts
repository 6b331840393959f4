import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { EXIT, errorMessage, UserError } from '../../../base/errors.ts';
import { INSTALL_ROOT, SERVICE_FOLDERS } from '../../../base/folders.ts';
import { VERSION } from '../../../base/version.ts';
import { RECORD_FILE } from '../../../config/deployed.ts';
import { loadKit } from '../../../config/load.ts';
import type { Config } from '../../../model/config.ts';
import { activate, addProgram } from '../../install/install.ts';
import { NO_PREVIOUS } from '../plan.ts';
import {
  type ChangeResult,
  type DeployRequest,
  FORMAT,
  REPLY_PREFIX,
  type Reply,
  type Request,
  STRICT_FORMAT,
} from '../protocol.ts';
import { keepTimes, unpackKit, verifyKit } from '../unpack.ts';
import { changeTo, prune, recover } from './change.ts';
import { compare } from './compare.ts';
import { confirmAgent, confirmProbes, failingProbes, unmetNeedsOfSlowProbes } from './health.ts';
import { TokenDelivery } from './join-token.ts';
import { awaitCortex } from './outputs.ts';
import { linkOwnFiles } from './own-files.ts';
import { isCurrentProgram, starterManifest } from './program.ts';
import { writeRecord } from './records.ts';
import { Releases } from './releases.ts';
import { earlierProgram, readHostState } from './state.ts';
import { StrictCheck } from './strict.ts';

/** The host's side of a deploy: handles one request from stdin. For a change, the calling shell holds the lock. */
export async function receive(): Promise<void> {
  // A fully received request is completed even if the connection drops.
  process.stdout.removeAllListeners('error').on('error', () => {});
  process.on('SIGHUP', () => {});
  try {
    const request: Request & { format: number } = JSON.parse(await text(process.stdin));
    if (![FORMAT, STRICT_FORMAT].includes(request.format)) {
      throw new UserError(`probe-agent ${VERSION} on the host is too old for this deploy; upgrade it`, EXIT.data);
    }
    const releases = new Releases(SERVICE_FOLDERS.kit, starterManifest());
    if (request.kind === 'survey') return send({ survey: await readHostState(releases, request.checksums) });
    const wasUnfinished = await recover(releases, reportStep);
    if (request.kind === 'deploy') return send({ verdict: await deployHere(releases, request) });
    send({ verdict: wasUnfinished ? { outcome: 'rolled_back' } : await rollBackHere(releases, request.force) });
  } catch (error) {
    send({ verdict: { outcome: 'failed', message: errorMessage(error) } });
  }
}

async function deployHere(releases: Releases, request: DeployRequest): Promise<ChangeResult> {
  const { parcel: packed, release, force } = request;
  const incoming = new Map(packed.checksums);
  const state = releases.state();
  const { changes, edits } = compare(state, incoming);
  if (edits.length > 0 && !force) return { outcome: 'edited', edits };
  const installs = request.install && !isCurrentProgram(INSTALL_ROOT);
  const token = new TokenDelivery(request.joinToken);
  const deliverToken = (): void => token.deliver(validConfig(releases.kit));
  if (changes.length + edits.length === 0 && state.deployed !== undefined && !installs) {
    if (request.joinToken === undefined) return { outcome: 'unchanged' };
    deliverToken();
    reportStep('confirm');
    const cortex = await awaitCortex({ isBackingOff: true });
    const { kitId } = await confirmAgent();
    return { outcome: token.isWritten ? 'deployed' : 'unchanged', kitId, cortex, notes: token.notes };
  }

  const slot = releases.newSlot();
  const staging = releases.path(slot);
  try {
    reportStep('copy');
    unpackKit(packed, staging);
    keepTimes(staging, incoming, releases.kit, state.files);
    reportStep('verify');
    verifyKit(staging, incoming);
    writeRecord(join(staging, RECORD_FILE), { release, checksums: packed.checksums });
    if (existsSync(releases.kit)) linkOwnFiles(state, releases.kit, staging);
    const loaded = loadKit({ kit: staging, hostRoot: '/' });
    const errors = loaded.ok ? '' : loaded.errors.join('; ').replaceAll(staging, releases.kit);
    if (errors !== '') throw new UserError(`the kit is not valid on this host: ${errors}`);

    const strict = request.health === 'strict' ? await StrictCheck.begin(releases.kit) : undefined;
    const checkProbes = request.health === 'agent' ? undefined : await probeCheck(releases.kit);
    const confirm = async (): Promise<void> => {
      await checkProbes?.();
      await strict?.confirm();
    };
    const setProgram = installs ? (): void => void activate(addProgram()) : undefined;
    const change = { slot, isRollback: false, setProgram, beforeReload: deliverToken, confirm };
    const result = await changeTo(releases, change, reportStep);
    if (result.outcome === 'deployed') {
      const cortex = await awaitCortex({ isBackingOff: token.isWritten });
      return { ...result, cortex, notes: [...token.notes, ...(strict?.notes ?? [])] };
    }
    token.undo();
    await strict?.rerunChanged();
    // Rerun the failed probes, or an hourly one that the new kit broke would stay failed for an hour.
    if (result.outcome === 'unhealthy') await failingProbes(validConfig(releases.kit));
    return result;
  } finally {
    if (releases.pending() === undefined) prune(releases);
  }
}

/** Records what already fails before the switch, and returns a check that nothing else fails after it. */
async function probeCheck(kit: string): Promise<() => Promise<void>> {
  const old = validConfig(kit);
  const failing = await failingProbes(old);
  const known = new Set(old ? unmetNeedsOfSlowProbes(old) : []);
  return async () => {
    const loaded = loadKit({ kit, hostRoot: '/' });
    const problems = loaded.ok
      ? unmetNeedsOfSlowProbes(loaded.config).filter((need) => !known.has(need))
      : loaded.errors;
    if (!loaded.ok || problems.length > 0) throw new UserError(problems.join('; '));
    await confirmProbes(loaded.config, failing);
  };
}

function validConfig(kit: string): Config | undefined {
  const loaded = loadKit({ kit, hostRoot: '/' });
  return loaded.ok ? loaded.config : undefined;
}

async function rollBackHere(releases: Releases, force: boolean): Promise<ChangeResult> {
  const [last] = releases.history();
  if (last === undefined) throw new UserError(NO_PREVIOUS);
  const state = releases.state();
  const { edits } = compare(state, state.deployed ?? new Map());
  if (edits.length > 0 && !force) return { outcome: 'edited', edits };
  const program = earlierProgram(last);
  const setProgram = program === undefined ? undefined : (): void => void activate(program);
  return changeTo(releases, { slot: last.slot, isRollback: true, setProgram }, reportStep);
}

function reportStep(step: Extract<Reply, { step: string }>['step']): void {
  send({ step });
}

function send(reply: Reply): void {
  process.stdout.write(`${REPLY_PREFIX}${JSON.stringify(reply)}\n`);
}
