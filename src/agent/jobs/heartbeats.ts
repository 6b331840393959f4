import { withDeadline } from '../../base/deadline.ts';
import { errorMessage } from '../../base/errors.ts';
import { reportsFolder } from '../../base/reports-folder.ts';
import { shorten } from '../../base/text/printable.ts';
import { formatDuration, SECOND } from '../../base/text/quantity.ts';
import { type Attempt, failed } from '../../model/attempt.ts';
import type { Probe } from '../../model/config.ts';
import type { HeartbeatOptions, HeartbeatReport } from '../../model/heartbeat.ts';
import { probeName } from '../../model/probe-name.ts';
import { previousTime } from '../../model/schedule/schedule.ts';
import { localTime } from '../../model/schedule/zone.ts';
import { newRunId } from '../../probes/runner/run-id.ts';
import type { Run } from '../../probes/runner/runner.ts';
import { defineState, type StateTable } from '../../store/state.ts';
import type { Store } from '../../store/store.ts';
import { ownHost } from '../../system/host/host.ts';
import { findUid } from '../../system/host/users.ts';
import { MAX_FILES_AT_ONCE, makeReportsFolder, type ReportFile, readReports, removeReport } from './report-files.ts';

const POLL_MS = SECOND;
const USER_LOOKUP_MS = 5 * SECOND;
const MAX_WARNINGS = 100;

/** Times are in epoch milliseconds. */
interface HeartbeatState {
  schedule: string;
  /** When it got this schedule. No earlier time is expected. */
  since: number;
  /** The latest start of a run that was reported. */
  heard?: number;
  /** The last scheduled time that was recorded as missed. */
  missed?: number;
}

const heartbeatStates = defineState<HeartbeatState>('heartbeat/');
/** The files whose results are recorded, until they are removed. One value, under the empty key. */
const recordedFiles = defineState<string[]>('heartbeat-files');

export interface HeartbeatParts {
  store: Store;
  hostName: string;
  stateDir: string;
  record(run: Run): void;
  /** Writes what is staged in the store now. */
  publish(): void;
  warn(message: string): void;
}

/** Turns the reports of `wrap`, and their absence, into the results of HEARTBEAT probes. */
export class Heartbeats {
  readonly #parts: HeartbeatParts;
  readonly #folder: string;
  readonly #states: StateTable<HeartbeatState>;
  readonly #warned = new Set<string>();
  #probes = new Map<string, Probe>();
  #timer: NodeJS.Timeout | undefined;
  #isPolling = false;

  constructor(parts: HeartbeatParts) {
    this.#parts = parts;
    this.#folder = reportsFolder(parts.stateDir);
    this.#states = heartbeatStates(parts.store.state);
  }

  apply(probes: Probe[]): void {
    this.#probes = new Map(probes.map((probe) => [probe.name, probe]));
    this.#warned.clear();
    for (const [name] of this.#states.list()) if (!this.#probes.has(name)) this.#states.delete(name);
    for (const { name, timing } of probes) {
      const schedule = JSON.stringify([timing.every, timing.at, timing.cron, timing.timezone, timing.untimed]);
      if (this.#states.get(name)?.schedule !== schedule) this.#states.set(name, { schedule, since: Date.now() });
    }
    clearInterval(this.#timer);
    if (probes.length === 0) return;
    this.#timer = setInterval(() => void this.#poll(), POLL_MS);
    this.#makeFolder();
  }

  stop(): void {
    clearInterval(this.#timer);
    this.#probes = new Map();
  }

  async #poll(): Promise<void> {
    if (this.#isPolling) return;
    this.#isPolling = true;
    try {
      // Taken first, so that a report that arrives during the reading is not judged as missing.
      const now = Date.now();
      const files = this.#read(now);
      const uids = files.length > 0 ? await this.#reporterIds(files) : new Map();
      if (this.#probes.size === 0) return;
      if (files.length > 0) this.#recordReports(files, uids, now);
      if (files.length < MAX_FILES_AT_ONCE) for (const probe of this.#probes.values()) this.#recordIfMissed(probe, now);
    } finally {
      this.#isPolling = false;
    }
  }

  #read(now: number): ReportFile[] {
    const table = recordedFiles(this.#parts.store.state);
    const recorded = table.get('') ?? [];
    // While the store fails, the files are the only lasting copy.
    const kept =
      this.#parts.store.unstored > 0 ? recorded : recorded.filter((file) => !removeReport(this.#folder, file));
    if (kept.length < recorded.length) table.set('', kept);
    try {
      return readReports(this.#folder, new Set(kept), now);
    } catch {
      this.#makeFolder();
      return [];
    }
  }

  #makeFolder(): void {
    try {
      makeReportsFolder(this.#folder);
    } catch (error) {
      this.#warnOnce(`No report of wrap can be received: ${errorMessage(error)}`);
    }
  }

  /** The id of the user who may report to each of the probes that these files name. */
  async #reporterIds(files: ReportFile[]): Promise<Map<string, number | undefined>> {
    const uids = new Map<string, number | undefined>();
    for (const file of files) {
      const probe = 'report' in file && file.uid !== 0 ? this.#probeOf(file.report) : undefined;
      const user = probe && optionsOf(probe).user;
      if (probe === undefined || user === undefined || uids.has(probe.name)) continue;
      const lookup = withDeadline(USER_LOOKUP_MS, undefined, (signal) => findUid(ownHost(), user, signal));
      uids.set(probe.name, await lookup.catch(() => undefined));
    }
    return uids;
  }

  #recordReports(files: ReportFile[], uids: Map<string, number | undefined>, now: number): void {
    const accepted = files.flatMap((file) => {
      const probe = this.#accept(file, uids);
      return probe !== undefined && 'report' in file ? [{ probe, report: file.report }] : [];
    });
    for (const { probe, report } of accepted) {
      const heard = Math.max(this.#states.get(probe.name)?.heard ?? 0, report.started);
      // A time from a clock that has since been set back must not hide the runs that are missed until then.
      this.#update(probe, { heard: heard > now ? report.started : heard });
    }
    accepted.sort((a, b) => a.report.started + a.report.duration_ms - (b.report.started + b.report.duration_ms));
    for (const { probe, report } of accepted) {
      const attempt = attemptOf(report);
      const overdue = this.#overdueTime(probe, now);
      // The success of an earlier run is no sign of the one that is missing.
      if (overdue !== undefined && attempt.kind === 'read') {
        attempt.reading.findings = [{ status: probe.onFailure ?? 'crit', message: missedMessage(probe, overdue) }];
      }
      this.#record(probe, report.started, report.duration_ms, attempt);
    }
    const table = recordedFiles(this.#parts.store.state);
    table.set('', [...(table.get('') ?? []), ...files.map(({ file }) => file)]);
    this.#parts.publish();
  }

  #accept(file: ReportFile, uids: Map<string, number | undefined>): Probe | undefined {
    const refuse = (reason: string): undefined => void this.#warnOnce(`A report of wrap is dropped: ${reason}`);
    if ('problem' in file) return refuse(file.problem);
    const probe = this.#probeOf(file.report);
    if (probe === undefined) return refuse(`there is no HEARTBEAT named ${shorten(file.report.name, 64)}`);
    if (file.uid === 0 || file.uid === uids.get(probe.name)) return probe;
    const allowed = ['root', optionsOf(probe).user].filter(Boolean).join(' and ');
    return refuse(`user ${file.uid} may not report to ${probe.name}; only ${allowed} may, and "user:" names who else`);
  }

  #recordIfMissed(probe: Probe, now: number): void {
    const overdue = this.#overdueTime(probe, now);
    if (overdue === undefined || overdue === this.#states.get(probe.name)?.missed) return;
    this.#update(probe, { missed: overdue });
    this.#record(probe, now, 0, failed({ kind: 'timeout', message: missedMessage(probe, overdue) }));
  }

  /** The last scheduled time whose grace is over, unless a run has started since and has been reported. */
  #overdueTime(probe: Probe, now: number): number | undefined {
    const { since = now, heard = 0 } = this.#states.get(probe.name) ?? {};
    const due = previousTime(probe.timing, now - optionsOf(probe).grace);
    if (since > now) this.#update(probe, { since: now });
    return due > since && (heard < due || heard > now + 60 * SECOND) ? due : undefined;
  }

  #record(probe: Probe, time: number, durationMs: number, last: Attempt): void {
    const { hostName: host, record } = this.#parts;
    record({ probe, host, id: newRunId(time), time, last, count: 1, earlier: [], durationMs, interrupted: false });
  }

  #probeOf({ name }: HeartbeatReport): Probe | undefined {
    return this.#probes.get(probeName(name) ?? '');
  }

  #update({ name }: Probe, change: Partial<HeartbeatState>): void {
    const state = this.#states.get(name);
    if (state !== undefined) this.#states.set(name, { ...state, ...change });
  }

  #warnOnce(message: string): void {
    if (this.#warned.has(message) || this.#warned.size >= MAX_WARNINGS) return;
    this.#warned.add(message);
    this.#parts.warn(message);
  }
}

function optionsOf({ source }: Probe): HeartbeatOptions {
  return (source as { options: HeartbeatOptions }).options;
}

function attemptOf({ exit_code, signal, duration_ms }: HeartbeatReport): Attempt {
  if (signal !== undefined) return failed({ kind: 'signal', message: `killed by ${signal}`, signal });
  if (exit_code !== 0) return failed({ kind: 'exit', message: `exited ${exit_code}`, exit_code });
  const samples = [{ name: 'duration', value: duration_ms / SECOND, unit: 's' }];
  return { kind: 'read', reading: { message: `succeeded after ${formatDuration(duration_ms)}`, samples } };
}

function missedMessage(probe: Probe, due: number): string {
  const grace = formatDuration(optionsOf(probe).grace);
  return `no report of the run at ${localTime(due, probe.timing.timezone)} within its grace of ${grace}`;
}
