// The messages between the deploying machine and a host. The two may run different versions of the
// program, so no key may be renamed: `survey` is the host's state, `parcel` the packed kit, `verdict` the result.

/** The format version of requests, and of the files that a deploy leaves on a host. */
export const FORMAT = 1;
/**
 * The format of a request with `health: 'strict'` or a join token. A program that knows only format 1 would ignore
 * both, and must refuse the request instead.
 */
export const STRICT_FORMAT = 2;
/** Starts each reply line, since a login script may print as well. */
export const REPLY_PREFIX = 'probe-agent-deploy ';

/** By path within the kit: `file:SHA256`, `script:SHA256` for one with the execute bit, or `link:TARGET`. */
export type Manifest = Map<string, string>;
export type Checksums = [path: string, checksum: string][];

export const HEALTH_LEVELS = ['strict', 'probes', 'agent'] as const;
export type HealthLevel = (typeof HEALTH_LEVELS)[number];

/** Which deploy a kit came from. */
export interface Release {
  /** A digest of the kit and the program together, so hosts that got the same deploy have the same id. */
  id: string;
  time: string;
  source: string;
}

export interface PackedKit {
  checksums: Checksums;
  /** In base64, in the order of `checksums`. Empty for a link. */
  contents: string[];
}

export type Request = { kind: 'survey'; checksums?: Checksums } | DeployRequest | { kind: 'rollback'; force: boolean };

export interface DeployRequest {
  kind: 'deploy';
  parcel: PackedKit;
  release: Release;
  /** The program that takes the request becomes the host's. */
  install: boolean;
  force: boolean;
  health: HealthLevel;
  joinToken?: string;
}

export function needsStrictFormat({ health, joinToken }: Pick<DeployRequest, 'health' | 'joinToken'>): boolean {
  return health === 'strict' || joinToken !== undefined;
}

/** Whether the cortex takes what the agent sends. */
export type CortexContact = { connected: true } | { connected: false; reason: string };

export interface Change {
  path: string;
  how: 'added' | 'changed' | 'removed';
}

export interface HostState {
  version: string;
  /** The newest format of request that the program takes. Absent if that is 1. */
  format?: number;
  /** Absent if no agent answers, or it has no cortex. */
  cortex?: CortexContact;
  /** Absent while the program is one that an unfinished deploy has brought. */
  programId?: string;
  nodeBytes: number;
  packaged: boolean;
  agent: 'running' | 'stopped' | 'bad_kit' | 'silent';
  /** The id of the kit that the agent last loaded. */
  kitId?: string;
  release?: Release;
  /** A deploy has begun to change the host, and has not confirmed or undone that. */
  unfinished: boolean;
  /** The last change was a rollback. */
  rolledBack: boolean;
  /** What a rollback would change, if there is a release to return to. */
  previous?: { changes: Change[]; version?: string };
  /** What deploying the checksums in the request would change. */
  changes: Change[];
  /** Edits made to the kit on the host. */
  edits: Change[];
}

export type Step = 'upload' | 'recover' | 'copy' | 'verify' | 'switch' | 'install' | 'reload' | 'confirm' | 'prune';

export type ChangeResult =
  | { outcome: 'deployed' | 'rolled_back' | 'unchanged'; kitId?: string; cortex?: CortexContact; notes?: string[] }
  | { outcome: 'edited'; edits: Change[] }
  /** After `unhealthy`, the host is back on its old kit. */
  | { outcome: 'unhealthy' | 'failed' | 'unreachable' | 'busy'; message: string };

export type Reply =
  /** `uname -m` comes from the shell, before any program runs. */
  | { machine: string; systemd: boolean }
  | { bare: true }
  | { locked: true }
  | { step: Step | 'switch back' }
  | { survey: HostState }
  | { verdict: ChangeResult };

export function describeChanges(changes: Change[], most: number): string {
  const more = changes.length > most ? [`and ${changes.length - most} more`] : [];
  return [...changes.slice(0, most).map(({ path, how }) => `${path} ${how}`), ...more].join(', ');
}

export function describeContact(cortex: CortexContact | undefined): string | undefined {
  return cortex?.connected === false ? `it cannot reach its cortex: ${cortex.reason}` : undefined;
}
