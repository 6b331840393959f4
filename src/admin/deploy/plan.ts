import type { Build } from './builds.ts';
import type { HostInfo } from './client.ts';
import {
  type Change,
  type ChangeResult,
  type CortexContact,
  describeChanges,
  describeContact,
  type HostState,
  STRICT_FORMAT,
} from './protocol.ts';

/** The outcome for one host, as `--json` prints it. */
export interface HostReport {
  host: string;
  outcome: ChangeResult['outcome'] | 'would_change' | 'skipped' | 'disconnected';
  message: string;
  kit_id?: string;
  version?: string;
  changes?: Change[];
  edits?: Change[];
  cortex?: CortexContact;
  canary?: true;
}

/** With `would_change` there is work to do, and any other outcome is final. */
export interface Plan extends Omit<HostReport, 'host' | 'canary'> {
  build?: Build;
  /** The host already has the kit, but its agent is not running properly. */
  isUnhealthy?: boolean;
}

/** What a deploy asks of the hosts beyond the kit. */
export interface Demands {
  strict?: boolean;
  joinToken?: boolean;
}

export function planDeploy(
  { machine, systemd, survey }: HostInfo,
  files: string[],
  builds: Build[],
  force: boolean,
  demands: Demands = {},
): Plan {
  if (!systemd) return { outcome: 'failed', message: 'systemd is not running there, and the service needs it' };
  const offered = builds.find((build) => build.machine === machine);
  const advice = `give the portable build for ${machine} with --program`;
  if (survey === undefined) {
    if (offered === undefined) return { outcome: 'failed', message: `nothing is installed there; ${advice}` };
    const { version } = offered;
    const changes = files.map((path): Change => ({ path, how: 'added' }));
    return { outcome: 'would_change', message: `install ${version} and the service`, version, changes, build: offered };
  }
  const known = { kit_id: survey.kitId, version: survey.version };
  if (survey.edits.length > 0 && !force) return { ...known, ...editedPlan(survey.edits) };

  const { build, note } = chooseProgram(survey, offered ?? builds.at(-1), machine, advice);
  const { changes, edits, unfinished, agent, release, cortex, format = 1 } = survey;
  const option = (demands.strict && '--health strict') || (demands.joinToken && '--join-token-file');
  if (option && build === undefined && format < STRICT_FORMAT) {
    const cure = survey.packaged ? 'upgrade its package' : (note ?? 'upgrade it');
    return { ...known, outcome: 'failed', message: `the program there is too old for ${option}; ${cure}` };
  }
  const work = [
    unfinished && 'redo an unfinished deploy',
    changes.length > 0 && describeChanges(changes, 3),
    changes.length === 0 && (release === undefined || edits.length > 0) && 'take over the kit as it stands',
    edits.length > 0 && `replace edits (${describeChanges(edits, 3)})`,
    build !== undefined && note,
    demands.joinToken && cortex?.connected === false && 'deliver the join token',
  ].filter(Boolean);
  const notes = [build === undefined && note, work.length === 0 && agent !== 'running' && AGENT_MESSAGES[agent]];
  const message = [...work, ...notes].filter(Boolean).join('; ');
  if (work.length === 0) {
    return withContact({ ...known, outcome: 'unchanged', message, isUnhealthy: agent !== 'running' }, cortex, demands);
  }
  const replaced = edits.length > 0 && { edits };
  return {
    ...known,
    ...(build && { build, version: build.version }),
    ...replaced,
    outcome: 'would_change',
    message,
    changes,
  };
}

/** Reports a host that cannot reach its cortex. That is a failure only with the options that ask for contact. */
export function withContact(plan: Plan, cortex: CortexContact | undefined, { strict, joinToken }: Demands): Plan {
  if (cortex === undefined) return plan;
  const message = [plan.message, describeContact(cortex)].filter(Boolean).join('; ');
  const outcome = !cortex.connected && (strict || joinToken) ? 'disconnected' : plan.outcome;
  return { ...plan, outcome, message, cortex };
}

/** What a rollback needs to know about the selected hosts as a whole. */
export interface RollbackContext {
  /** The id of the newest release on any of them. Hosts that never got it stay as they are. */
  latest?: string;
  /** Some hosts did not answer, and may have an even newer release. */
  isPartial: boolean;
}

export function planRollback({ survey }: HostInfo, { latest, isPartial }: RollbackContext, force: boolean): Plan {
  if (survey === undefined) return { outcome: 'unchanged', message: 'nothing is installed there' };
  const { release, previous, edits, unfinished } = survey;
  const known = { kit_id: survey.kitId, version: survey.version };
  if (unfinished) return { ...known, outcome: 'would_change', message: 'undo an unfinished deploy' };
  if (survey.rolledBack && isPartial) {
    const message = 'it has been rolled back already; to go further back, name only hosts that answer';
    return { ...known, outcome: 'unchanged', message };
  }
  if (release === undefined && latest === undefined) return { ...known, outcome: 'failed', message: NO_PREVIOUS };
  if (release?.id !== latest) return { ...known, outcome: 'unchanged', message: 'it never got the latest release' };
  if (previous === undefined) return { ...known, outcome: 'failed', message: NO_PREVIOUS };
  if (edits.length > 0 && !force) return { ...known, ...editedPlan(edits) };
  const { changes, version } = previous;
  const message = [describeChanges(changes, 3), version && `program ${survey.version} to ${version}`];
  return {
    outcome: 'would_change',
    message: message.filter(Boolean).join('; '),
    version: version ?? survey.version,
    changes,
  };
}

export function latestRelease(states: HostState[]): string | undefined {
  const releases = states.flatMap(({ release }) => release ?? []);
  return releases.sort((a, b) => Date.parse(a.time) - Date.parse(b.time)).at(-1)?.id;
}

export function editedPlan(edits: Change[]): Plan {
  const message = `the kit was edited on the host (${describeChanges(edits, 5)}); --force replaces it`;
  return { outcome: 'edited', message, edits };
}

export const NO_PREVIOUS = 'there is no earlier release on the host';

export const AGENT_MESSAGES: Record<Exclude<HostState['agent'], 'running'>, string> = {
  stopped: 'the agent is stopped',
  bad_kit: 'the agent rejects its kit, and runs on its last good config',
  silent: 'the agent does not answer',
};

function chooseProgram(
  survey: HostState,
  build: Build | undefined,
  machine: string,
  advice: string,
): { build?: Build; note?: string } {
  if (build === undefined) return {};
  if (build.id === survey.programId && (!build.named || build.nodeBytes === survey.nodeBytes)) return {};
  const stays = `the program stays at ${survey.version}`;
  if (survey.packaged) return { note: `${stays}, as it belongs to a package` };
  if (!build.named && isNewer(survey.version, build.version)) return { note: `${stays}, which is newer than this one` };
  if (build.machine !== machine) return { note: `${stays}; ${advice}` };
  const isRebuild = survey.version === build.version;
  return {
    build,
    note: isRebuild ? `another build of ${build.version}` : `program ${survey.version} to ${build.version}`,
  };
}

function isNewer(a: string, b: string): boolean {
  // A release comes after its own pre-releases.
  const key = (version: string): string =>
    (version.includes('-') ? version : `${version}~`).replace(/\d+/g, (digits) => digits.padStart(12, '0'));
  return key(a) > key(b);
}
