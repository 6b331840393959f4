import { counted } from '../base/text/quantity.ts';
import { titleOf } from '../model/assignments.ts';
import type { LogLevel } from '../model/config.ts';
import { type RunError, type Status, seriesKey, type Warning } from '../model/result.ts';
import type { StatusChange } from '../probes/runner/debounce.ts';
import { describeChanges } from '../probes/runner/report-changes.ts';
import type { RunStart } from '../probes/runner/runner.ts';
import type { Fields, Log } from '../system/log/log.ts';
import type { RecordedResult } from './result-recorder.ts';

const LEVELS: Record<Status, LogLevel> = { ok: 'info', warn: 'warning', unknown: 'warning', crit: 'crit' };
const CHANGES_PER_RUN = 100;
const REMEMBERED_PER_PROBE = 200;

/** Logs runs. Each message can be understood without its fields. */
export class RunLogger {
  readonly #log: Log;
  /** For each title, the once-only messages that have been logged. */
  readonly #logged = new Map<string, Set<string>>();

  constructor(log: Log) {
    this.#log = log;
  }

  /** After a probe is changed or removed, its once-only messages may be logged again. */
  forget(title: string): void {
    this.#logged.delete(title);
  }

  retry(run: RunStart, attempt: number, error: RunError): void {
    const message = `${titleOf(run)} attempt ${attempt} of ${run.probe.retries + 1} failed and will be retried: ${error.message}`;
    const { kind: error_kind, reason: error_reason, exit_code, signal } = error;
    const fields = { ...runFields(run), attempt, error_kind, error_reason, exit_code, signal };
    this.#log.write('warning', 'probe_retrying', message, fields);
  }

  scriptLog(run: RunStart, level: LogLevel, message: string): void {
    this.#log.write(level, 'script_log', `${titleOf(run)}: ${message}`, runFields(run));
  }

  result(recorded: RecordedResult): void {
    const { result, changes, title, targetHost: target_host } = recorded;
    for (const warning of result.warnings ?? []) this.#warning(recorded, warning);
    this.#outcome(recorded);
    for (const change of changes.slice(0, CHANGES_PER_RUN)) this.#change(recorded, change);
    if (result.changes !== undefined) {
      const fields = { probe: result.probe, target_host, run_id: result.run_id };
      this.#log.write('notice', 'report_changed', `${title} changed: ${describeChanges(result.changes)}`, fields);
    }
  }

  #outcome({ result, title, targetHost: target_host }: RecordedResult): void {
    const { probe, outcome, status, message, run_id, attempts, duration_ms, samples, error } = result;
    const fields: Fields = { probe, target_host, outcome, status, run_id, attempt: attempts, duration_ms, samples };
    switch (outcome) {
      case 'success':
        this.#log.write(LEVELS[status], 'probe_succeeded', `${title} ${status}: ${message}`, fields);
        break;
      case 'failure': {
        const what = attempts === 0 ? 'could not start' : `failed after ${counted(attempts, 'attempt')}`;
        const text = `${title} ${what}: ${message}`;
        this.#log.write('err', 'probe_failed', text, { ...fields, ...errorFields(error) });
        break;
      }
      case 'interrupted':
        this.#log.write('notice', 'probe_interrupted', `${title} was ${message}`, fields);
        break;
      case 'skipped':
        // A run without an attempt is an overlap, which is logged each time. Any other reason is logged once.
        if (attempts === 0 || this.#isNew(title, message)) {
          this.#log.write(attempts === 0 ? 'warning' : 'info', 'probe_skipped', `${title} skipped: ${message}`, fields);
        }
        break;
      default:
        outcome satisfies never;
    }
  }

  #change({ result: { probe, run_id }, title, targetHost: target_host }: RecordedResult, change: StatusChange): void {
    const { status, previous, message } = change;
    const series = seriesKey(change) || undefined;
    const text =
      status === 'ok'
        ? `${title} ${series === undefined ? '' : `${series} `}is ok again (was ${previous})`
        : `${title} is now ${status} (was ${previous}): ${message}`;
    const fields = { probe, target_host, status, previous_status: previous, series, run_id };
    this.#log.write(LEVELS[status], 'status_changed', text, fields);
  }

  #warning({ result, title, targetHost }: RecordedResult, { message, file, line, command, exit_code }: Warning): void {
    // A warning that differs only in its numbers is the same warning.
    const identity = command === undefined ? message.replace(/\d+/g, '') : `${file}:${line}:${command}`;
    if (!this.#isNew(title, identity)) return;
    const fields = { probe: result.probe, target_host: targetHost, run_id: result.run_id, file, line, exit_code };
    this.#log.write('warning', 'probe_warning', `${title}: ${message}`, fields);
  }

  #isNew(title: string, identity: string): boolean {
    const logged = this.#logged.get(title) ?? new Set();
    if (logged.has(identity)) return false;
    if (logged.size >= REMEMBERED_PER_PROBE) logged.clear();
    this.#logged.set(title, logged.add(identity));
    return true;
  }
}

function runFields({ probe, remote, id }: RunStart): Fields {
  return { probe: probe.name, target_host: remote?.name, run_id: id };
}

function errorFields(error: RunError | undefined): Fields {
  if (error === undefined) return {};
  const { kind: error_kind, reason: error_reason, exit_code, signal, stderr, stack, file, line } = error;
  return { error_kind, error_reason, exit_code, signal, stderr, stack, file, line, function: error.function };
}
