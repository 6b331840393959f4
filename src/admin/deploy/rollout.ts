import { EXIT } from '../../base/errors.ts';
import type { RemoteHost } from '../../model/ssh-address.ts';
import { Slots } from '../../probes/runner/slots.ts';
import { editedPlan, type HostReport, type Plan } from './plan.ts';
import type { Verdict } from './protocol.ts';

export interface Rollout {
  plans: Map<RemoteHost, Plan>;
  canary: RemoteHost[];
  parallel: number;
  /** Absent in a dry run. */
  change?: (host: RemoteHost, plan: Plan) => Promise<Verdict>;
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

/** Carries the plans out: the canaries', and if all of those went well, the others'. */
export async function rollOut({ plans, canary, parallel, change, isLocked, onReport }: Rollout): Promise<HostReport[]> {
  const canaries = new Set(canary);
  const stopFor = (host: RemoteHost, { outcome, isUnwell }: Plan): string | undefined =>
    canaries.has(host) && (isUnwell || !GOOD.includes(outcome))
      ? `the canary ${host.name} stopped the rollout`
      : undefined;
  let stop = [...plans].map(([host, plan]) => stopFor(host, plan)).find(Boolean);

  const carryOut = async (host: RemoteHost, plan: Plan): Promise<Plan> => {
    if (plan.outcome !== 'would_change') return plan;
    const obstacle = stop ?? (isLocked() ? undefined : "the connection that held the rollout's lock was lost");
    if (obstacle !== undefined && change !== undefined) return { outcome: 'skipped', message: obstacle };
    return change === undefined ? plan : settled(plan, await change(host, plan));
  };
  const visit = async ([host, plan]: [RemoteHost, Plan]): Promise<HostReport> => {
    const { build: _build, isUnwell: _isUnwell, ...done } = await carryOut(host, plan);
    stop ??= stopFor(host, done);
    const report: HostReport = { host: host.name, ...done, ...(canaries.has(host) && { canary: true }) };
    onReport(report);
    return report;
  };
  const wave = (isCanary: boolean): Promise<HostReport[]> =>
    inParallel(
      [...plans].filter(([host]) => canaries.has(host) === isCanary),
      parallel,
      visit,
    );
  return [...(await wave(true)), ...(await wave(false))];
}

/** 69 says that trying again later may be all it takes. */
export function exitStatus(reports: HostReport[]): number {
  const bad = reports.map(({ outcome }) => outcome).filter((outcome) => !GOOD.includes(outcome));
  if (bad.length === 0) return 0;
  return bad.every((outcome) => ['unreachable', 'busy', 'skipped'].includes(outcome)) ? EXIT.unavailable : EXIT.failure;
}

function settled(plan: Plan, verdict: Verdict): Plan {
  if (verdict.outcome === 'edited') return editedPlan(verdict.edits);
  if ('message' in verdict) return verdict;
  return { ...plan, outcome: verdict.outcome, kit_id: verdict.kitId };
}
