import type { LogLevel } from '../config/model.ts';
import type { Fields, Log } from '../log/log.ts';
import { type Result, type RunError, type Status, seriesKey, type Warning } from '../result.ts';
import type { StatusChange } from '../run/hold.ts';
import { describeChanges } from '../run/report-changes.ts';
import type { RunStart } from '../run/runner.ts';
import { counted } from '../text/quantity.ts';
import type { Entry } from './ledger.ts';

const LEVELS: Record<Status, LogLevel> = { ok: 'info', warn: 'warning', unknown: 'warning', crit: 'crit' };
const CHANGES_PER_RUN = 100;
const REMEMBERED_PER_PROBE = 200;

/** Puts runs into the log, in words that read well alone. */
export class Narrator {
  readonly #log: Log;
  /** For each probe, what has been said that is said only once. */
  readonly #said = new Map<string, Set<string>>();

  constructor(log: Log) {
    this.#log = log;
  }

  /** Lets a probe that changed or left say everything anew. */
  forget(probe: string): void {
    this.#said.delete(probe);
  }

  retry({ probe, id }: RunStart, attempt: number, error: RunError): void {
    const message = `${probe.name} attempt ${attempt} of ${probe.retries + 1} failed and will be retried: ${error.message}`;
    const { kind: error_kind, exit_code, signal } = error;
    this.#log.write('warning', 'probe_retrying', message, {
      probe: probe.name,
      run_id: id,
      attempt,
      error_kind,
      exit_code,
      signal,
    });
  }

  scriptLog({ probe, id }: RunStart, level: LogLevel, message: string): void {
    this.#log.write(level, 'script_log', `${probe.name}: ${message}`, { probe: probe.name, run_id: id });
  }

  entry({ result, changes }: Entry): void {
    for (const warning of result.warnings ?? []) this.#warning(result, warning);
    this.#outcome(result);
    for (const change of changes.slice(0, CHANGES_PER_RUN)) this.#change(result, change);
    if (result.changes !== undefined) {
      const { probe, run_id } = result;
      this.#log.write('notice', 'report_changed', `${probe} changed: ${describeChanges(result.changes)}`, {
        probe,
        run_id,
      });
    }
  }

  #outcome(result: Result): void {
    const { probe, outcome, status, message, run_id, attempts, duration_ms, samples, error } = result;
    const fields: Fields = { probe, outcome, status, run_id, attempt: attempts, duration_ms, samples };
    switch (outcome) {
      case 'success':
        this.#log.write(LEVELS[status], 'probe_succeeded', `${probe} ${status}: ${message}`, fields);
        break;
      case 'failure': {
        const text = `${probe} failed after ${counted(attempts, 'attempt')}: ${message}`;
        this.#log.write('err', 'probe_failed', text, { ...fields, ...errorFields(error) });
        break;
      }
      case 'interrupted':
        this.#log.write('notice', 'probe_interrupted', `${probe} was ${message}`, fields);
        break;
      case 'skipped':
        // A run without an attempt is an overlap, which is news each time. What a host lacks is said once.
        if (attempts === 0 || this.#isNew(probe, message)) {
          this.#log.write(attempts === 0 ? 'warning' : 'info', 'probe_skipped', `${probe} skipped: ${message}`, fields);
        }
        break;
      default:
        outcome satisfies never;
    }
  }

  #change({ probe, run_id }: Result, change: StatusChange): void {
    const { status, previous, message } = change;
    const series = seriesKey(change) || undefined;
    const text =
      status === 'ok'
        ? `${probe} ${series === undefined ? '' : `${series} `}is ok again (was ${previous})`
        : `${probe} is now ${status} (was ${previous}): ${message}`;
    this.#log.write(LEVELS[status], 'status_changed', text, {
      probe,
      status,
      previous_status: previous,
      series,
      run_id,
    });
  }

  #warning({ probe, run_id }: Result, { message, file, line, command, exit_code }: Warning): void {
    // A warning that differs only in its numbers is the same warning.
    const identity = command === undefined ? message.replace(/\d+/g, '') : `${file}:${line}:${command}`;
    if (!this.#isNew(probe, identity)) return;
    this.#log.write('warning', 'probe_warning', `${probe}: ${message}`, { probe, run_id, file, line, exit_code });
  }

  #isNew(probe: string, identity: string): boolean {
    const said = this.#said.get(probe) ?? new Set();
    if (said.has(identity)) return false;
    if (said.size >= REMEMBERED_PER_PROBE) said.clear();
    this.#said.set(probe, said.add(identity));
    return true;
  }
}

function errorFields(error: RunError | undefined): Fields {
  if (error === undefined) return {};
  const { kind, exit_code, signal, stderr, stack, file, line } = error;
  return { error_kind: kind, exit_code, signal, stderr, stack, file, line, function: error.function };
}
