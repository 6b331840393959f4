import { counted } from '../../base/text/quantity.ts';
import type { FleetFile } from '../../config/fleet-file.ts';
import type { RemoteHost } from '../../model/ssh-address.ts';
import { availableBuilds } from './builds.ts';
import { changeHost, type HostInfo, inspectHost } from './client.ts';
import { refuseTokenInKit } from './join-token.ts';
import { sha256 } from './manifest.ts';
import { type Demands, type HostReport, latestRelease, type Plan, planDeploy, planRollback } from './plan.ts';
import type { ChangeResult, Checksums, HealthLevel, Request } from './protocol.ts';
import { inParallel, rollOut } from './rollout.ts';
import { lockRollout } from './rollout-lock.ts';
import { checkedKit } from './source.ts';

export interface DeployOptions {
  fleet: FleetFile;
  hosts: RemoteHost[];
  parallel: number;
  force: boolean;
  dryRun: boolean;
  log: (note: string) => void;
  onStep: (host: string, step: string) => void;
  onReport: (report: HostReport) => void;
}

export interface DeploySource {
  folder: string;
  /** A description of where the kit came from. */
  origin: string;
  tarballs: string[];
  health: HealthLevel;
  joinToken?: string;
  scratch: string;
}

/** The parts that differ between a deploy and a rollback. */
interface Operation {
  checksums?: Checksums;
  canary: RemoteHost[];
  demands?: Demands;
  planner: (all: HostInfo[]) => (found: HostInfo) => Plan;
  request: (plan: Plan) => Request;
}

export async function deploy(
  options: DeployOptions,
  { folder, origin, tarballs, health, joinToken, scratch }: DeploySource,
): Promise<HostReport[]> {
  const { fleet, force } = options;
  const { packed, id } = await checkedKit(folder, fleet, scratch, options.log);
  if (joinToken !== undefined) refuseTokenInKit(packed, joinToken);
  const demands = { strict: health === 'strict', joinToken: joinToken !== undefined };
  const { checksums } = packed;
  const files = checksums.map(([path]) => path);
  const builds = await availableBuilds(tarballs, scratch);
  options.log(`Kit ${id}, ${counted(files.length, 'file')} from ${origin}, is valid for every host.`);
  const release = {
    id: sha256(JSON.stringify([checksums, builds[0]?.id, builds[0]?.nodeBytes])),
    time: new Date().toISOString(),
    source: origin,
  };
  return run(options, {
    checksums,
    canary: fleet.canary,
    demands,
    planner: () => (found) => planDeploy(found, files, builds, force, demands),
    request: ({ build }) => ({
      kind: 'deploy',
      parcel: packed,
      release,
      install: build !== undefined,
      force,
      health,
      joinToken,
    }),
  });
}

/** A rollback goes to all hosts without waiting for the canaries. */
export function rollBack(options: DeployOptions): Promise<HostReport[]> {
  const { force } = options;
  const planner: Operation['planner'] = (all) => {
    const latest = latestRelease(all.flatMap(({ survey }) => survey ?? []));
    return (found) => planRollback(found, { latest, isPartial: all.length < options.hosts.length }, force);
  };
  return run(options, { canary: [], planner, request: () => ({ kind: 'rollback', force }) });
}

async function run(
  { fleet, hosts, parallel, dryRun, onStep, onReport }: DeployOptions,
  operation: Operation,
): Promise<HostReport[]> {
  const taken = dryRun ? undefined : await lockRollout(fleet);
  const [lock, lockErrors] = taken instanceof Map ? [undefined, taken] : [taken, undefined];
  try {
    const inspected = await inParallel(hosts, parallel, async (host) => ({
      host,
      found: lockErrors?.get(host.name) ?? (await inspectHost(host, fleet.ssh, operation.checksums)),
    }));
    const plan = operation.planner(inspected.flatMap(({ found }) => ('outcome' in found ? [] : found)));
    const change = async (host: RemoteHost, planned: Plan): Promise<ChangeResult> => {
      const load = { request: operation.request(planned), archive: await planned.build?.archive() };
      return changeHost(host, fleet.ssh, load, (step) => onStep(host.name, step));
    };
    return await rollOut({
      plans: new Map(inspected.map(({ host, found }) => [host, 'outcome' in found ? found : plan(found)])),
      canary: operation.canary,
      demands: operation.demands,
      parallel,
      change: dryRun ? undefined : change,
      isLocked: () => lock?.isHeld() ?? false,
      onReport,
    });
  } finally {
    await lock?.release();
  }
}
