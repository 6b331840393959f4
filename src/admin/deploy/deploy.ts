import { counted } from '../../base/text/quantity.ts';
import type { FleetFile } from '../../config/fleet-file.ts';
import type { RemoteHost } from '../../model/ssh-address.ts';
import { offerBuilds } from './builds.ts';
import { changeHost, type Found, surveyHost } from './conversation.ts';
import { sha256 } from './manifest.ts';
import { type HostReport, latestRelease, type Plan, planDeploy, planRollback } from './plan.ts';
import type { Checksums, HealthLevel, Request, Verdict } from './protocol.ts';
import { inParallel, rollOut } from './rollout.ts';
import { lockRollout } from './rollout-lock.ts';
import { checkedKit } from './source.ts';

export interface Order {
  fleet: FleetFile;
  hosts: RemoteHost[];
  parallel: number;
  force: boolean;
  dryRun: boolean;
  say: (note: string) => void;
  onStep: (host: string, step: string) => void;
  onReport: (report: HostReport) => void;
}

export interface Delivery {
  folder: string;
  /** Where the kit came from, in words. */
  origin: string;
  tarballs: string[];
  health: HealthLevel;
  scratch: string;
}

/** What sets a deploy and a rollback apart. */
interface Job {
  checksums?: Checksums;
  canary: RemoteHost[];
  planner: (all: Found[]) => (found: Found) => Plan;
  request: (plan: Plan) => Request;
}

export async function deploy(
  order: Order,
  { folder, origin, tarballs, health, scratch }: Delivery,
): Promise<HostReport[]> {
  const { fleet, force } = order;
  const { parcel, id } = await checkedKit(folder, fleet, scratch, order.say);
  const { checksums } = parcel;
  const files = checksums.map(([path]) => path);
  const builds = await offerBuilds(tarballs, scratch);
  order.say(`Kit ${id}, ${counted(files.length, 'file')} from ${origin}, is valid for every host.`);
  const release = {
    id: sha256(JSON.stringify([checksums, builds[0]?.id, builds[0]?.nodeBytes])),
    time: new Date().toISOString(),
    source: origin,
  };
  return run(order, {
    checksums,
    canary: fleet.canary,
    planner: () => (found) => planDeploy(found, files, builds, force),
    request: ({ build }) => ({ kind: 'deploy', parcel, release, install: build !== undefined, force, health }),
  });
}

/** No canary holds a rollback up. */
export function rollBack(order: Order): Promise<HostReport[]> {
  const { force } = order;
  const planner: Job['planner'] = (all) => {
    const latest = latestRelease(all.flatMap(({ survey }) => survey ?? []));
    return (found) => planRollback(found, { latest, isPartial: all.length < order.hosts.length }, force);
  };
  return run(order, { canary: [], planner, request: () => ({ kind: 'rollback', force }) });
}

async function run({ fleet, hosts, parallel, dryRun, onStep, onReport }: Order, job: Job): Promise<HostReport[]> {
  const taken = dryRun ? undefined : await lockRollout(fleet);
  const [lock, refusals] = taken instanceof Map ? [undefined, taken] : [taken, undefined];
  try {
    const surveyed = await inParallel(hosts, parallel, async (host) => ({
      host,
      found: refusals?.get(host.name) ?? (await surveyHost(host, fleet.ssh, job.checksums)),
    }));
    const plan = job.planner(surveyed.flatMap(({ found }) => ('outcome' in found ? [] : found)));
    const change = async (host: RemoteHost, planned: Plan): Promise<Verdict> => {
      const load = { request: job.request(planned), archive: await planned.build?.archive() };
      return changeHost(host, fleet.ssh, load, (step) => onStep(host.name, step));
    };
    return await rollOut({
      plans: new Map(surveyed.map(({ host, found }) => [host, 'outcome' in found ? found : plan(found)])),
      canary: job.canary,
      parallel,
      change: dryRun ? undefined : change,
      isLocked: () => lock?.isHeld() ?? false,
      onReport,
    });
  } finally {
    await lock?.release();
  }
}
