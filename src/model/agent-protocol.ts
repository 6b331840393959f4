// The messages between an agent and a cortex under /agent/v1. Their field names are released.
// docs/shipping.md describes the exchanges.

import { createHash, createHmac, timingSafeEqual } from 'node:crypto';
import type { KitOrigin, Probe } from './config.ts';
import type { HostChange } from './incident.ts';
import type { MaintenanceWindow } from './maintenance.ts';
import type { Result } from './result.ts';
import type { History } from './schedule/due.ts';
import type { PeriodLog } from './schedule/periods.ts';
import type { Silence } from './silence.ts';

const MIB = 1024 * 1024;

export const LIMITS = {
  /** Bytes of a batch as it is sent, and after decompression. */
  batchBytes: 8 * MIB,
  batchResults: 1000,
  /** Characters of one result's JSON. */
  resultLength: MIB,
  sessionBytes: 2 * MIB,
  /** Probes in one kit. */
  probes: 1000,
  /** The newest periods of one probe that are sent, and that a cortex keeps. */
  periods: 1000,
  /** How long the cortex holds a `wait`. It is below the minute after which proxies give up. */
  holdMs: 45_000,
} as const;

export const BATCH_TYPE = 'application/x-ndjson';

/** The body of `join` and of `verify`. */
export interface Introduction {
  host: string;
  /** The digest of the credential. The credential itself is sent only to a cortex that has been authenticated. */
  credential: string;
  /** The SHA-256 fingerprint of the certificate that the agent saw. Empty if the connection needs no pinning. */
  certificate: string;
  nonce: string;
  proof: string;
}

export interface ManifestProbe
  extends Pick<Probe, 'name' | 'timing' | 'timeoutMs' | 'retries' | 'warn' | 'crit' | 'dependsOn' | 'flapping'> {
  /** The hosts that it measures, if not the agent's own. */
  hosts?: string[];
}

/** What the cortex knows of an agent's config. It holds no command, option or secret. */
export interface Manifest {
  version: string;
  kit?: string;
  kitOrigin?: KitOrigin;
  groups: string[];
  probes: ManifestProbe[];
  /** The agent's latest restarts, reboots and kit changes, oldest first. */
  changes?: HostChange[];
  maintenance?: MaintenanceWindow[];
  /** When the windows last changed, on the agent's clock. A cortex may hear of that much later. */
  maintenanceSince?: number;
}

export interface SessionRequest {
  store: string;
  /** The agent's clock. */
  now: number;
  manifestId: string;
  /** Different for each agent process, so that the cortex can tell a restart from a cloned machine. */
  instance?: string;
  /** Only after the cortex has said that it lacks it. */
  manifest?: Manifest;
}

/**
 * `position` is the last sequence number of the agent's store that the cortex has. `isShared` says that another
 * agent has the same credential.
 */
export type SessionReply = { session: string; position: number; isShared?: true } | { needsManifest: true };

/** A probe's current state. `run` names its latest result if that is in the batch; otherwise `result` holds it. */
export interface CurrentState {
  host: string;
  probe: string;
  history: History;
  run?: string;
  result?: Result;
  /** Absent for a probe that has never had periods, and from an agent of version 0.1.0. */
  periods?: PeriodReport;
}

/** All the periods of a probe that its agent has a record of. */
export type PeriodReport = Pick<PeriodLog, 'created' | 'since' | 'periods'>;

/** The first line of a batch. Each further line is a result. */
export interface BatchHead {
  session: string;
  after: number;
  through: number;
  standings: CurrentState[];
  /** The agent's own problems, each as a sentence. */
  troubles: string[];
  /** The silences that were set on the host and have not ended. */
  silences?: Silence[];
}

export interface BatchReply {
  /** A reason for each result that was left out. */
  refusals: string[];
}

export interface WaitRequest {
  session: string;
  now: number;
  /** The requests of the last reply, which the cortex may now forget. */
  taken: string[];
}

export interface RunRequest {
  id: string;
  probe: string;
  force: boolean;
  /** The collected host to run it on, if it is not for the agent's own. */
  host?: string;
}

export interface WaitReply {
  runs: RunRequest[];
}

/** Asked before a repair, about one of the agent's own probes. */
export interface SilencedRequest {
  probe: string;
}

export interface SilencedReply {
  silenced: boolean;
}

export function digest(text: string): string {
  return createHash('sha256').update(text).digest('hex');
}

export function derive(key: string, ...parts: string[]): string {
  return createHmac('sha256', key).update(JSON.stringify(parts)).digest('hex');
}

/** Proves that a side knows the key. It is valid only for this request and the certificate that it names. */
export function proofOf(side: 'agent' | 'cortex', key: string, introduction: Omit<Introduction, 'proof'>): string {
  const { host, credential, certificate, nonce } = introduction;
  return derive(key, side, host, credential, certificate, nonce);
}

/** The key that a host and its cortex share after the join, when the token may have been removed. */
export function hostKey(token: string, credentialDigest: string): string {
  return derive(token, 'host key', credentialDigest);
}

export function isSameProof(given: string, expected: string): boolean {
  return timingSafeEqual(Buffer.from(digest(given)), Buffer.from(digest(expected)));
}

/** A result without its large fields. It keeps its status, its message and the worst findings, and counts the others. */
export function withoutBulk(result: Result, why: string): Result {
  const { samples, report, changes, prometheus, findings, ...rest } = result;
  const warnings = [{ message: why }, ...(result.warnings?.slice(0, 20) ?? [])];
  if (findings === undefined) return { ...rest, warnings, truncated: true };
  let room = LIMITS.resultLength / 2;
  const kept = findings.filter((finding) => {
    room -= JSON.stringify(finding).length;
    return room >= 0;
  });
  const omitted = findings.length - kept.length + (rest.omitted_findings ?? 0);
  return { ...rest, findings: kept, ...(omitted > 0 && { omitted_findings: omitted }), warnings, truncated: true };
}
