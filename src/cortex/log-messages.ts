import { errorMessage } from '../base/errors.ts';
import type { AuditEntry } from '../model/api/types.ts';
import type { LogLevel } from '../model/config.ts';
import { type Status, seriesKey } from '../model/result.ts';
import type { Log } from '../system/log/log.ts';
import { readJoinToken } from '../system/secret.ts';
import type { FleetHost } from './fleet.ts';
import type { CortexSettings } from './settings.ts';
import type { OpenProblem } from './watch/watcher.ts';

const LEVELS: Record<Status, LogLevel> = { ok: 'notice', warn: 'warning', unknown: 'err', crit: 'crit' };

export function logProblem(log: Log, problem: OpenProblem, previous: Status, host: FleetHost | undefined): void {
  const { kind, probe, status, message, result } = problem;
  if (status === previous || host?.state === 'retired') return;
  const series = seriesKey(problem) || undefined;
  const subject = [problem.host, probe].filter(Boolean).join(' ');
  const end = probe === undefined || host?.probes.has(probe) ? 'Resolved' : 'Closed, because its probe was removed';
  const text =
    status === 'ok' ? `${end}: ${subject}: ${series ?? kind} (was ${previous})` : `${subject} is ${status}: ${message}`;
  const fields = {
    target_host: problem.host,
    probe,
    series,
    status,
    previous_status: previous,
    run_id: result?.run_id,
  };
  log.write(LEVELS[status], 'status_changed', text, fields);
}

export function logAction(log: Log, { who, address, action, target, detail }: AuditEntry): void {
  const parts = [`${who}${address ? ` from ${address}` : ''}:`, action, target, detail && `(${detail})`];
  log.write('notice', 'action_taken', parts.filter(Boolean).join(' '));
}

/** Warnings for the start message: why users cannot log in, or hosts cannot join. */
export function startingAdvice({ joinTokenFile }: CortexSettings, hasUsers: boolean): string[] {
  const advice = hasUsers ? [] : ['nobody can log in until "probe-agent cortex user add NAME --role admin"'];
  if (joinTokenFile === undefined) return [...advice, 'no host can join, since cortex.yaml names no join_token_file'];
  try {
    readJoinToken(joinTokenFile);
    return advice;
  } catch (error) {
    return [...advice, `no host can join: ${errorMessage(error)}`];
  }
}
