import { setFlagsFromString } from 'node:v8';
import { LIMITS, type Manifest, type ManifestProbe } from '../../model/agent-protocol.ts';
import type { Condition } from '../../model/config.ts';
import { isTimeZone, scheduleProblem } from '../../model/schedule/schedule.ts';
import { firstProblem, HOST_NAME, MANIFEST_PROBE } from './schemas.ts';

// Hosts send regular expressions in their thresholds. These flags limit the time that matching one can take.
setFlagsFromString('--enable-experimental-regexp-engine');
setFlagsFromString('--enable-experimental-regexp-engine-on-excessive-backtracks');

const LINEAR: string = 'l';

export interface AcceptedManifest extends Manifest {
  id: string;
  /** Why probes were left out, each as a sentence. The field's name is part of the stored format. */
  troubles: string[];
}

/** Keeps the valid probes of a manifest, and reports the invalid ones. */
export function acceptManifest(
  id: string,
  offered: Omit<Manifest, 'probes'> & { probes: unknown[] },
): AcceptedManifest {
  const read = offered.probes.slice(0, LIMITS.probes).map(readProbe);
  const problems = read.filter((one) => typeof one === 'string').slice(0, 3);
  if (offered.probes.length > LIMITS.probes) problems.push(`there are more than ${LIMITS.probes}`);
  return {
    ...offered,
    id,
    probes: read.filter((one) => typeof one !== 'string'),
    troubles: problems.map((problem) => `The cortex does not watch all of its probes: ${problem}`),
  };
}

function readProbe(offered: unknown): ManifestProbe | string {
  const parsed = MANIFEST_PROBE.safeParse(offered);
  if (!parsed.success) return firstProblem(parsed.error);
  const { timing, warn, crit, hosts, name } = parsed.data;
  const problem = scheduleProblem(timing);
  if (problem !== undefined) return `${name}: ${problem.message}`;
  const timezone = timing.timezone !== undefined && isTimeZone(timing.timezone) ? timing.timezone : 'UTC';
  return {
    ...parsed.data,
    timing: { ...timing, timezone },
    warn: warn.filter(isLinear),
    crit: crit.filter(isLinear),
    hosts: hosts?.filter((host) => HOST_NAME.safeParse(host).success),
  };
}

/** The agent applies every threshold. The cortex only draws them, so it skips one whose pattern could be slow. */
function isLinear({ labels }: Condition): boolean {
  try {
    for (const { operator, value } of labels) if (operator.endsWith('~')) new RegExp(value, LINEAR);
    return true;
  } catch {
    return false;
  }
}
