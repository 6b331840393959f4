import { EXIT, UserError } from '../base/errors.ts';
import type { Assignment } from '../model/assignments.ts';
import { isHeartbeat } from '../model/heartbeat.ts';

/** The assignments that a trigger runs: a probe on each of its hosts, or on the remote host `only`. Never empty. */
export function triggerTargets(assignments: Assignment[], probe: string, ownHost: string, only?: string): Assignment[] {
  const all = assignments.filter((each) => each.probe.name === probe);
  const isNarrowed = only !== undefined && only !== ownHost;
  // Any other name may be one that the agent's own host goes by.
  const isRemote = isNarrowed && assignments.some(({ host }) => host === only);
  const picked = all.filter(({ remote }) => (remote === undefined ? !isRemote : !isNarrowed || remote.name === only));
  if (picked.length === 0) {
    const detail = all.length > 0 ? ` on ${only}` : `: it is off; "probe-agent once ${probe}" still tries it`;
    throw new UserError(`the agent is not running a probe ${probe}${detail}`, EXIT.usage);
  }
  if (picked.some((each) => isHeartbeat(each.probe))) {
    throw new UserError(`${probe} is a HEARTBEAT, which runs nothing; its command reports through "wrap"`, EXIT.usage);
  }
  return picked;
}
