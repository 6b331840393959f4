import { EXIT } from '../../base/errors.ts';
import type { RemoteHost } from '../../model/ssh-address.ts';
import { Slots } from '../../probes/runner/slots.ts';
import { type Demands, editedPlan, type HostReport, type Plan, withContact } from './plan.ts';
import type { ChangeResult } from './protocol.ts';

export interface Rollout {
  plans: Map<RemoteHost, Plan>;
  canary: RemoteHost[];
  parallel: number;
  demands?: Demands;
  /** Absent in a dry run. */
  change?: (host: RemoteHost, plan: Plan) => Promise<ChangeResult>;
  isLocked: () => boolean;
  onReport: (report: HostReport) => void;
}

const GOOD: HostReport['outcome'][] = ['deployed', 'rolled_back', 'unchanged', 'would_change'];

export function inParallel<Item, Value>(
  items: Item[],
  bound: number,
  work: (item: Item) => Promise<Value>,
): Promise<Value[]> {
  const slots = new Slots(bound);
  return Promise.all(items.map((item) => slots.use(new AbortController().signal, () => work(item))));
}

/** Applies the plans to the canaries first, and to the other hosts only if all canaries succeeded. */
export async function rollOut(rollout: Rollout): Promise<HostReport[]> {
  const { plans, canary, parallel, demands = {}, change, isLocked, onReport } = rollout;
  const canaries = new Set(canary);
  const stopFor = (host: RemoteHost, { outcome, isUnhealthy }: Plan): string | undefined =>
    canaries.has(host) && (isUnhealthy || !GOOD.includes(outcome))
      ? `the canary ${host.name} stopped the rollout`
      : undefined;
  let stop = [...plans].map(([host, plan]) => stopFor(host, plan)).find(Boolean);

  const applyPlan = async (host: RemoteHost, plan: Plan): Promise<Plan> => {
    if (plan.outcome !== 'would_change') return plan;
    const skipReason = stop ?? (isLocked() ? undefined : "the connection that held the rollout's lock was lost");
    if (skipReason !== undefined && change !== undefined) return { outcome: 'skipped', message: skipReason };
    return change === undefined ? plan : withResult(plan, await change(host, plan), demands);
  };
  const visit = async ([host, plan]: [RemoteHost, Plan]): Promise<HostReport> => {
    const { build: _build, isUnhealthy: _isUnhealthy, ...done } = await applyPlan(host, plan);
    stop ??= stopFor(host, done);
    const report: HostReport = { host: host.name, ...done, ...(canaries.has(host) && { canary: true }) };
    onReport(report);
    return report;
  };
  const runGroup = (isCanary: boolean): Promise<HostReport[]> =>
    inParallel(
      [...plans].filter(([host]) => canaries.has(host) === isCanary),
      parallel,
      visit,
    );
  return [...(await runGroup(true)), ...(await runGroup(false))];
}

/** Exit status 69 means that every failure may be temporary. */
export function exitStatus(reports: HostReport[]): number {
  const bad = reports.map(({ outcome }) => outcome).filter((outcome) => !GOOD.includes(outcome));
  if (bad.length === 0) return 0;
  return bad.every((outcome) => ['unreachable', 'busy', 'skipped'].includes(outcome)) ? EXIT.unavailable : EXIT.failure;
}

function withResult(plan: Plan, result: ChangeResult, demands: Demands): Plan {
  if (result.outcome === 'edited') return editedPlan(result.edits);
  if ('message' in result) return result;
  const message = [plan.message, ...(result.notes ?? [])].filter(Boolean).join('; ');
  return withContact({ ...plan, outcome: result.outcome, message, kit_id: result.kitId }, result.cortex, demands);
}
