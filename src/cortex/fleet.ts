import type { ProblemNotes } from '../alerting/notes.ts';
import type { HostState } from '../model/api/types.ts';
import type { KitOrigin, Probe, Retention } from '../model/config.ts';
import type { MaintenanceWindow } from '../model/maintenance.ts';
import type { Result } from '../model/result.ts';
import type { History } from '../model/schedule/due.ts';
import type { PeriodLog } from '../model/schedule/periods.ts';
import type { Silence } from '../model/silence.ts';
import type { Recovery } from '../store/incidents/recorder.ts';
import type { SessionHistory } from './watch/shared-identity.ts';

/**
 * The hosts, as the API and the watcher see them. Reads come from memory, copy nothing and must not be changed.
 * An action is durable when it resolves, and refuses with a `UserError` that says why.
 */
export interface Fleet {
  /** In any order, with the retired ones. */
  hosts(): Iterable<FleetHost>;
  host(name: string): FleetHost | undefined;
  /** Calls back after each change, and gives the function that ends the subscription. */
  subscribe(listener: (change: FleetChange) => void): () => void;

  /** Asks the host's agent, or its collector, to run one of its configured probes. It does not wait for the run. */
  requestRun(host: string, probe: string, force: boolean): Promise<void>;
  /** The host's credential stops working. Its name stays taken. */
  revoke(host: string): Promise<void>;
  /** Lets the next agent that joins under this name have it, and its history. Also undoes `revoke` and `retire`. */
  release(host: string): Promise<void>;
  /** Revokes the credential, and the host is no longer watched. Its history stays until retention removes it. */
  retire(host: string): Promise<void>;
  /** Replaces the names, or patterns with `*`, that a host may report for. An empty list allows none. */
  allowCollector(collector: string, hosts: string[]): Promise<void>;
}

/** Times are epoch milliseconds on the cortex's clock. */
export interface FleetHost {
  readonly name: string;
  readonly state: HostState;
  /** The kit's group files that apply to it, without `.yaml`. */
  readonly groups: readonly string[];
  readonly agentVersion?: string;
  /** Equal on hosts that run the same kit. */
  readonly kitId?: string;
  readonly kitOrigin?: KitOrigin;
  /** Where it last connected from. */
  readonly address?: string;
  readonly joined?: number;
  /** A running agent makes contact at least once a minute. Absent for a host that a collector reports for. */
  readonly lastContact?: number;
  /** The host's clock minus the cortex's. */
  readonly skewMs?: number;
  /** What is wrong with the agent itself, each as a sentence: a bad kit, a failing store. */
  readonly troubles: readonly string[];
  /** Its agent's latest sessions, which show whether a copy of the host has the same credential. */
  readonly sessions?: SessionHistory;
  /** The silences and maintenance windows that were set on the host itself. */
  readonly silences?: readonly Silence[];
  readonly maintenance?: readonly MaintenanceWindow[];
  /** The host that reports for this one, which then has no agent. */
  readonly collector?: string;
  /** What `allowCollector` last gave it. */
  readonly collectsFor: readonly string[];
  /** The hosts that its kit measures, but that it may not report for. */
  readonly unallowed?: readonly string[];
  /** It changes whenever results with changes to a report have been stored, also those of a backlog. */
  readonly changesReceived?: number;
  /** It was retired and then released, and no agent has taken its name yet. */
  readonly isUnwatched?: boolean;
  /** Set in one host's dashboard while the agent is not running. `lastSeen` is the time of its last result. */
  readonly stopped?: { lastSeen?: number };
  /** The probes that are switched on in its kit, by name. */
  readonly probes: ReadonlyMap<string, FleetProbe>;
  /** A probe's recorded periods, if it has any. */
  periodLog?(probe: string): PeriodLog | undefined;
  /** The evidence and the repair of a probe's current problem. */
  notesOf?(probe: string): ProblemNotes | undefined;
  /** When a probe's incidents ended. */
  recoveriesOf?(probe: string): Recovery[] | undefined;
}

export interface FleetProbe {
  /** `timing.timezone` is the zone that the agent really uses, also when the kit names none. */
  readonly config: Pick<
    Probe,
    'name' | 'timing' | 'timeoutMs' | 'retries' | 'warn' | 'crit' | 'dependsOn' | 'flapping'
  >;
  /** The host that runs it: its own, or a collector. */
  readonly reporter?: string;
  /** On the host's clock. */
  readonly history: History;
  /** Its newest result, leaving out overlaps and interruptions. One from a backlog never replaces it. */
  readonly current?: Result;
}

export type FleetChange =
  /** A probe has a new current result. */
  | { kind: 'result'; host: string; result: Result }
  /** Anything else but `lastContact` and `skewMs`: a join, a new kit, a state. */
  | { kind: 'host'; host: string };

/** What the intake takes from cortex.yaml. It is called at each use, since a reload may change the answer. */
export type IntakeSettings = () => {
  /** Absolute. Without one, no new host can join. */
  joinTokenFile?: string;
  maxSeriesPerHost: number;
  retention?: Pick<Retention, 'ageMs'>;
};

/** Whether a host can have problems and notifications. */
export function isWatched({ state, isUnwatched }: Pick<FleetHost, 'state' | 'isUnwatched'>): boolean {
  return state !== 'retired' && !isUnwatched;
}
