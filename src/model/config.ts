import type { Channel } from './channels.ts';
import type { Discovered } from './discovered.ts';
import type { Address } from './listen-address.ts';
import type { MaintenanceWindow } from './maintenance.ts';
import type { PushSettings } from './push-settings.ts';
import type { RepairSettings } from './repair.ts';
import type { RunError, Status } from './result.ts';
import type { RemoteHost, SshSettings } from './ssh-address.ts';

/**
 * Stands for `never` in `timeoutMs` and `retryEveryMs`. JSON has no infinity, and this is the most that a released
 * cortex accepts. It must not be given to a timer, which would fire at once.
 */
export const NEVER_MS: number = 2 ** 32;

export const DEFAULT_JOB_CONCURRENCY = 64;

/**
 * One host's merged and validated kit. It is plain JSON and holds no secret from a file, because the daemon
 * receives it from a child process and keeps it as its last good config.
 */
export interface Config {
  /** This host's name in results. */
  host: string;
  /** An IANA name. Absent means the host's own zone. */
  timezone?: string;
  /** The most child processes that may run at once. */
  concurrency: number;
  /** The most jobs that may run at once. Absent means `DEFAULT_JOB_CONCURRENCY`. */
  jobConcurrency?: number;
  watch: boolean;
  /** The folders that scripts are dropped into, absolute. */
  probeDirs: string[];
  /** The probes and the jobs, sorted by name, including those that are disabled. */
  probes: Probe[];
  /** With `discover: true`, all that has been discovered, also what the YAML switches off or replaces. */
  discovered?: Discovered[];
  log: LogSettings;
  retention: Retention;
  notify: Channel[];
  maintenance?: MaintenanceWindow[];
  outputs?: OutputSettings;
  /** Where /metrics is served, if anywhere. */
  metricsListen?: Address;
  /** Only the daemon's config has it, since it takes reading every file of the kit. */
  kit?: KitFacts;
}

export interface KitFacts {
  /** Equal for equal kits: see `kitId`. */
  id: string;
  /** Absent in a config that an older agent saved. */
  origin?: KitOrigin;
  /** The group files that apply to this host, without `.yaml`. */
  groups: string[];
  /** The IANA name of the host's own zone. */
  hostZone: string;
  /** By enabled probe, a digest of its settings and its script. */
  probes?: Record<string, string>;
}

export interface KitOrigin {
  /** Epoch milliseconds: when it was deployed, or else when its newest file was changed. */
  time: number;
  /** The folder, or the repository and commit, that it was deployed from. */
  source?: string;
  /** It has been changed on the host since that deploy. */
  edited?: true;
}

export interface OutputSettings extends PushSettings {
  cortex?: CortexOutput;
}

export interface CortexOutput {
  url: Secret;
  /** Further cortexes on the same database, for when one fails. */
  otherUrls?: Secret[];
  joinTokenFile?: string;
  caFile?: string;
  allowHttp: boolean;
}

export interface Probe {
  /** In upper case. */
  name: string;
  enabled: boolean;
  source: Source;
  timing: Timing;
  /** May be `NEVER_MS`. */
  timeoutMs: number;
  retries: number;
  retryDelayMs: number;
  killAfterMs: number;
  warn: Condition[];
  crit: Condition[];
  /** How many runs in a row must agree before a status changes. */
  for: number;
  /** With it, they need not be in a row, but among this many. */
  forWindow?: number;
  /** Each is `PROBE` or `host/PROBE`. */
  dependsOn?: string[];
  flapping?: boolean;
  repair?: RepairSettings;
  /** Absent means that evidence is gathered. */
  evidence?: false;
  /** A URL to call after each run. */
  ping?: Secret;
  /** The status of a failed run. Absent means `unknown`. */
  onFailure?: Exclude<Status, 'ok'>;
  /** Names that only one run may hold at a time. */
  locks?: string[];
  /** A name or a number. Absent means the agent's own user, inside its sandbox. */
  user?: string;
  /** Only with `user`. */
  group?: string;
  limits?: RunLimits;
}

/** Limits on all the processes of a run together. At least one is set. */
export interface RunLimits {
  memoryBytes?: number;
  /** 100 is one core. */
  cpuPercent?: number;
  tasks?: number;
}

export type Source =
  | { kind: 'builtin'; type: string; options: unknown }
  | Program
  /** A probe with nothing to run. It fails `check`; in the daemon it fails without affecting the others. */
  | { kind: 'broken'; error: RunError };

/** A `run:` command or a dropped-in script. */
export interface Program {
  kind: 'command' | 'script';
  /** A list is an argv, which for a script starts with its absolute path. A string goes through /bin/sh. */
  run: string | string[];
  format: Format;
  /** `run` names a JavaScript or TypeScript module, for the agent's own Node. */
  isModule?: true;
  env: Record<string, Secret>;
  requires: string[];
  /** Whether to watch a bash script for failing lines. */
  diagnose: boolean;
  maxOutputBytes: number;
  maxSamples: number;
  /** With it, the program runs on these hosts and not here. */
  ssh?: Remote;
  /** A remote file to read, for which `run` is empty. */
  fetch?: string;
  /** A file that was last written longer ago is refused. */
  maxAgeMs?: number;
  /** Absolute. */
  cwd?: string;
  nice?: number;
  /** The shell for a `run` string, by its path or its name. Absent means /bin/sh. */
  shell?: string;
  /** The exit codes that are successes, each with its status. */
  exitCodes?: Record<string, Status>;
  /** How much of each run's output is kept. Absent means none. */
  keepOutputBytes?: number;
}

export interface Remote extends SshSettings {
  hosts: RemoteHost[];
  /** The most connections that may be open at once. */
  parallel: number;
}

export const FORMATS = [
  'auto',
  'text',
  'number',
  'pairs',
  'json',
  'result',
  'prometheus',
  'nagios',
  'checkmk',
  'lshw',
] as const;
export type Format = (typeof FORMATS)[number];

/** A value, or the absolute path of the file that holds it. The file is read each time the value is needed. */
export type Secret = string | { file: string };

/** `every`, `at` and `cron` are as the YAML writes them. */
export interface Schedule {
  every?: string;
  at?: string;
  cron?: string;
  /** It has no scheduled times, whatever the other fields say. It runs on request, or also once for each boot. */
  untimed?: 'request' | 'boot';
}

export interface Timing extends Schedule {
  /** It is written under `jobs:`, and follows cron's rules. */
  job?: true;
  /** The probes and jobs that must succeed first. */
  after?: string[];
  /** The probe's own zone, else the kit's. Absent means the host's. */
  timezone?: string;
  jitterMs: number;
  catchUp: boolean;
  /** May be `NEVER_MS`. */
  retryEveryMs: number;
  oncePer?: 'day';
}

/** A threshold, such as `available_bytes{mount="/var"} < 500MiB`. */
export interface Condition {
  sample: string;
  /** A pattern's `=~` and `!~` match the whole value, as in Prometheus. */
  labels: { name: string; operator: '=' | '!=' | '=~' | '!~'; value: string }[];
  operator: '<' | '<=' | '>' | '>=' | '==' | '!=';
  /** In bytes or seconds when `measure` says so, and otherwise in the sample's own unit. */
  limit: number;
  measure?: 'bytes' | 'seconds';
  /** The limit as it was written, such as `500MiB`. */
  written: string;
}

export const LOG_LEVELS = ['debug', 'info', 'notice', 'warning', 'err', 'crit'] as const;
export type LogLevel = (typeof LOG_LEVELS)[number];

export interface LogSettings {
  level: LogLevel;
  maxBytes: number;
  /** Old files to keep beside the current one. */
  keep: number;
}

export const INCIDENT_RETENTION_MS: number = 400 * 86_400_000;

export interface Retention {
  ageMs: number;
  /** Absent means `INCIDENT_RETENTION_MS`. */
  incidentsMs?: number;
  bytes: number;
}
